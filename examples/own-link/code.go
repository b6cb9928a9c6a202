package main

import "github.com/smflow/smflow/blocks/stream"

const copies, informationBits = 3, 16

// repetition sends each word's information three times over.
type repetition struct{}

func (repetition) Size() (n, k int) { return copies * informationBits, informationBits }

func (repetition) Encode(word, information []stream.Bit) {
	for i := range word {
		word[i] = information[i%informationBits]
	}
}

func (repetition) Decode(information []stream.Bit, llr []stream.LLR) {
	for i := range information {
		var sum stream.LLR
		for k := i; k < len(llr); k += informationBits {
			sum += llr[k]
		}
		if information[i] = 0; sum < 0 {
			information[i] = 1
		}
	}
}
