// Package textfile reads text as editors and shells save it, so that parsers
// see only UTF-8 with LF line ends.
package textfile

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// ErrTooLarge is wrapped by the error of Read for a file past its limit.
var ErrTooLarge = errors.New("the file is too large")

// Read returns the decoded text of a file of at most limit bytes. Its errors
// name the file.
func Read(path string, limit int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	info, err := f.Stat()
	switch {
	case err != nil:
		return nil, err
	case info.IsDir():
		return nil, fmt.Errorf("%s is a folder; name a file", path)
	case info.Size() > limit:
		return nil, fmt.Errorf("%s: %w", path, tooLarge(limit))
	}
	text, err := read(f, limit, info.Size())
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

// ReadFrom is Read for a stream. Its errors name no file.
func ReadFrom(r io.Reader, limit int64) ([]byte, error) { return read(r, limit, 0) }

func read(r io.Reader, limit, expected int64) ([]byte, error) {
	data := bytes.NewBuffer(make([]byte, 0, expected+bytes.MinRead))
	if n, err := data.ReadFrom(io.LimitReader(r, limit+1)); err != nil {
		return nil, err
	} else if n > limit {
		return nil, tooLarge(limit)
	}
	return Decode(data.Bytes())
}

func tooLarge(limit int64) error { return fmt.Errorf("%w: the limit is %s", ErrTooLarge, size(limit)) }

// NewReader turns UTF-16 or UTF-32 into UTF-8 and drops a byte-order mark, for
// text too long to hold. Unlike Decode it checks nothing, and keeps line ends.
func NewReader(r io.Reader) *bufio.Reader {
	const bufferBytes = 64 << 10
	text := bufio.NewReaderSize(r, bufferBytes)
	// A fault comes back with the next read.
	start, _ := text.Peek(4)
	if width, order := encoding(start); width > 1 {
		big := order == binary.BigEndian
		decoder := unicode.UTF16(unicode.Endianness(!big), unicode.IgnoreBOM).NewDecoder()
		if width == 4 {
			decoder = utf32.UTF32(utf32.Endianness(!big), utf32.IgnoreBOM).NewDecoder()
		}
		text = bufio.NewReaderSize(decoder.Reader(text), bufferBytes)
	}
	const mark = "\ufeff"
	for start, _ = text.Peek(len(mark)); string(start) == mark; start, _ = text.Peek(len(mark)) {
		_, _ = text.Discard(len(mark))
	}
	return text
}

func size(n int64) string {
	switch {
	case n%(1<<20) == 0:
		return fmt.Sprintf("%d MiB", n>>20)
	case n%(1<<10) == 0:
		return fmt.Sprintf("%d KiB", n>>10)
	}
	return fmt.Sprintf("%d bytes", n)
}

// Decode converts UTF-8, UTF-16 or UTF-32, with or without a byte-order mark,
// to UTF-8 without one, and CRLF or a lone CR to LF. Line numbers are kept. A
// legacy code page cannot be told from its siblings, so it is an error.
func Decode(data []byte) ([]byte, error) {
	var err error
	if width, order := encoding(data); width > 1 {
		if data, err = widen(data, width, order); err != nil {
			return nil, err
		}
	}
	// A file that was saved twice may carry two marks.
	data = unixLines(bytes.TrimLeft(data, "\ufeff"))
	// DOS tools end a file with Ctrl-Z.
	data = bytes.TrimSuffix(data, []byte{0x1a})
	if at := bytes.IndexByte(data, 0); at >= 0 {
		return nil, fmt.Errorf("line %d: a zero byte, so this is not a text file; check the file's name", lineAt(data, at))
	}
	for at := 0; at < len(data); {
		r, n := utf8.DecodeRune(data[at:])
		if r == utf8.RuneError && n == 1 {
			return nil, fmt.Errorf("line %d: byte 0x%02X is not UTF-8, so the file is probably in a legacy code page such as Windows-1252; save it as UTF-8",
				lineAt(data, at), data[at])
		}
		at += n
	}
	return data, nil
}

// encoding returns the bytes per code unit, and their order. Without a mark it
// relies on the first character being Latin, as it is in TOML, JSON and CSV.
func encoding(data []byte) (int, binary.ByteOrder) {
	for _, width := range []int{4, 2} {
		if len(data) < width {
			continue
		}
		for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
			if first := unit(data, width, order); first == 0xFEFF || 0 < first && first <= 0xFF {
				return width, order
			}
		}
	}
	return 1, nil
}

func unit(data []byte, width int, order binary.ByteOrder) rune {
	if width == 2 {
		return rune(order.Uint16(data))
	}
	return rune(order.Uint32(data))
}

func widen(data []byte, width int, order binary.ByteOrder) ([]byte, error) {
	text := make([]byte, 0, len(data)/width)
	damaged := func() error {
		text = unixLines(text)
		return fmt.Errorf("line %d: the file starts as UTF-%d but is damaged here, or is not text; save it as UTF-8",
			lineAt(text, len(text)), 8*width)
	}
	for len(data) > 0 {
		if len(data) < width {
			return nil, damaged()
		}
		r := unit(data, width, order)
		data = data[width:]
		if width == 2 && utf16.IsSurrogate(r) && len(data) >= 2 {
			if r = utf16.DecodeRune(r, unit(data, 2, order)); r == utf8.RuneError {
				return nil, damaged()
			}
			data = data[2:]
		}
		if !utf8.ValidRune(r) {
			return nil, damaged()
		}
		text = utf8.AppendRune(text, r)
	}
	return text, nil
}

func unixLines(text []byte) []byte {
	if bytes.IndexByte(text, '\r') < 0 {
		return text
	}
	// CR CR LF is what CRLF becomes when Windows writes it in text mode.
	for _, end := range []string{"\r\r\n", "\r\n", "\r"} {
		text = bytes.ReplaceAll(text, []byte(end), []byte("\n"))
	}
	return text
}

func lineAt(text []byte, offset int) int {
	return 1 + bytes.Count(text[:offset], []byte("\n"))
}
