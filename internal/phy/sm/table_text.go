package sm

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// TablePrefix starts a codebook that is written out, which is how recordings and
// results hold one: "table:ANTENNAS:USES:" and then the values, with a space between them.
const TablePrefix = "table:"

// WriteTable writes out the table of an alphabet, with no loss.
func WriteTable(a Alphabet) string {
	var values []string
	for _, x := range slices.Concat(a.Table()...) {
		if imag(x) == 0 {
			values = append(values, strconv.FormatFloat(real(x), 'g', -1, 64))
		} else {
			values = append(values, strings.Trim(strconv.FormatComplex(x, 'g', -1, 128), "()"))
		}
	}
	return fmt.Sprintf("%s%d:%d:%s", TablePrefix, a.NT, a.Uses(), strings.Join(values, " "))
}

// ReadTable is the inverse of [WriteTable]. An error reads on from the table's name.
func ReadTable(text string) (Alphabet, error) {
	var nt, uses int
	if _, err := fmt.Sscanf(text, TablePrefix+"%d:%d:", &nt, &uses); err != nil {
		return Alphabet{}, fmt.Errorf("%.30q does not begin with %sANTENNAS:USES and a colon", text, TablePrefix)
	}
	var values []complex128
	for word := range strings.FieldsSeq(strings.SplitN(text, ":", 4)[3]) {
		x, err := strconv.ParseComplex(word, 128)
		if err != nil {
			return Alphabet{}, fmt.Errorf("holds %.30q; give numbers such as 0.5-1i", word)
		}
		values = append(values, x)
	}
	return NewCodebook(values, uses, nt)
}
