package tx

import "github.com/smflow/smflow/blocks/stream"

// SuggestVars implements [flowfile.Suggester]. It is the mapper that knows how many
// bits fill the payload rows of a user's frame.
func (b *Mapper) SuggestVars() (source string, vars map[string]string) {
	if b.Known == "" {
		return "", nil
	}
	return stream.SuggestFrameBits(b.Known, b.BitsPerSymbol(b.Modulation))
}
