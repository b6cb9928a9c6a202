package fec

// LDPC is a code given by a sparse matrix of parity checks. It is systematic.
type LDPC struct {
	N           int
	Checks      [][]int // the bits of each check, in ascending order
	Information []int   // where the information bits stand in a word

	addParity func(word []uint8)
	schedule  schedule
}

func (c *LDPC) encode(word, information []uint8) {
	if c.informationLeads() {
		copy(word, information)
	} else {
		for i, at := range c.Information {
			word[at] = information[i]
		}
	}
	c.addParity(word)
}

func (c *LDPC) informationLeads() bool {
	last := len(c.Information) - 1
	return c.Information[last] == last
}

func (c *LDPC) extract(information, word []uint8) {
	if c.informationLeads() {
		copy(information, word)
		return
	}
	for i, at := range c.Information {
		information[i] = word[at]
	}
}
