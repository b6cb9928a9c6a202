// Package coding holds the blocks of a link with an error-correcting code: the
// encoder, the soft detector and the decoder. [SoftOutput] and [WordDecoder] are
// the bases for a soft detector or a decoder of your own.
package coding
