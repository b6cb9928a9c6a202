package sample

import "math"

// IsHeader reports whether a file's first bytes differ in kind from the
// evidence, which looks like typ or like nothing.
func (e *Evidence) IsHeader(head []byte, typ Type) bool {
	// The evidence starts with the head itself.
	rest := e.data[min(len(e.data), 4*len(head)):]
	if len(rest) < 4*len(head) {
		return false
	}
	const fewestLetters = 8
	if run := longestText(head); run >= fewestLetters && run > longestText(rest)+fewestLetters/2 {
		return true
	}
	return typ.Kind == Float && wildFloats(head, typ) > 0 && wildFloats(rest, typ) == 0
}

// longestText measures the longest run of the characters that words and numbers are made of.
func longestText(data []byte) (longest int) {
	run := 0
	for _, b := range data {
		text := 'a' <= b|0x20 && b|0x20 <= 'z' || ',' <= b && b <= ':' || b == ' ' || b == '_' || b == '='
		if run++; !text {
			run = 0
		}
		longest = max(longest, run)
	}
	return longest
}

// wildFloats counts the values that are likelier to be integers or text.
func wildFloats(data []byte, t Type) (count int) {
	for ; len(data) >= t.Width; data = data[t.Width:] {
		if x := math.Abs(t.float(data)); x > 0 && x < 1e-37 || x > 1e12 && !math.IsInf(x, 0) {
			count++
		}
	}
	return count
}
