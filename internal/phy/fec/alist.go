package fec

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"strconv"
	"strings"
)

// Limits on a code from an alist.
const (
	MaxWordBits     = 1 << 16 // which fill the longest frame
	maxChecks       = 1 << 16
	maxOnes         = 1 << 19
	maxColumnWeight = 256
)

// ParseAlist reads a matrix of parity checks in MacKay's alist format, with or
// without zeros to pad the lists. Its rows need not be independent.
func ParseAlist(name, text string) (*Code, error) {
	r := &alistReader{rest: text}
	n, checks := r.matrix()
	if r.err != nil {
		return nil, r.err
	}
	rows, err := newEchelon(n, checks)
	if err != nil {
		return nil, err
	}
	code := &LDPC{N: n, Checks: checks, Information: rows.information(), addParity: rows.addParity}
	if len(code.Information) == 0 {
		return nil, fmt.Errorf("its %d checks fix all %d bits, which leaves none for information; "+
			"an alist gives the columns (bits) before the rows (checks), so transpose it if it has them the other way", len(checks), n)
	}
	code.schedule = newSchedule(n, checks)
	return &Code{ID: AlistFlag | digest(n, checks), Name: name, Alist: text, LDPC: code}, nil
}

// digest does not depend on how the file was laid out.
func digest(n int, checks [][]int) int {
	data := binary.BigEndian.AppendUint32(nil, uint32(n))
	for _, check := range checks {
		for _, bit := range check {
			data = binary.BigEndian.AppendUint32(data, uint32(bit+1))
		}
		data = binary.BigEndian.AppendUint32(data, 0)
	}
	return int(crc32.ChecksumIEEE(data) % AlistFlag)
}

// alistReader keeps its first error, after which it reads only zeros.
type alistReader struct {
	rest   string // after the current line
	unread string // of the current line
	line   int
	err    error
}

func (r *alistReader) failf(format string, args ...any) {
	if r.err == nil {
		r.err = fmt.Errorf("line %d: %s", max(1, r.line), fmt.Sprintf(format, args...))
	}
}

// word returns "" at the end of the text.
func (r *alistReader) word() string {
	const spaces = " \t\r\v\f"
	for r.unread = strings.TrimLeft(r.unread, spaces); r.unread == "" && r.rest != ""; r.unread = strings.TrimLeft(r.unread, spaces) {
		r.unread, r.rest, _ = strings.Cut(r.rest, "\n")
		r.unread, _, _ = strings.Cut(r.unread, "#")
		r.line++
	}
	end := strings.IndexAny(r.unread, spaces)
	if end < 0 {
		end = len(r.unread)
	}
	word := r.unread[:end]
	r.unread = r.unread[end:]
	return word
}

// entry is word, but passes over the zeros that pad lists.
func (r *alistReader) entry() string {
	for {
		if word := r.word(); word != "0" {
			return word
		}
	}
}

// number checks a word. what describes it, and may have a %d for index.
func (r *alistReader) number(word string, least, most int, what string, index ...any) int {
	value, err := strconv.Atoi(word)
	switch {
	case r.err != nil:
	case word == "":
		r.failf("the file ends where %s should be; it is cut short, or its weights are wrong", fmt.Sprintf(what, index...))
	case err != nil && !errors.Is(err, strconv.ErrRange):
		r.failf("%s is %.20q; the file may hold only whole numbers", fmt.Sprintf(what, index...), word)
	case value < least || value > most:
		r.failf("%s is %.20s; it must be from %d to %d", fmt.Sprintf(what, index...), word, least, most)
	default:
		return value
	}
	return 0
}

func (r *alistReader) matrix() (n int, checks [][]int) {
	n = r.number(r.word(), 2, MaxWordBits, "the number of columns")
	m := r.number(r.word(), 1, maxChecks, "the number of rows")
	heaviestColumn := r.number(r.word(), 1, maxColumnWeight, "the largest column weight")
	heaviestRow := r.number(r.word(), 1, MaxWordBits, "the largest row weight")
	columnWeights, ones := r.weights("column", n, heaviestColumn)
	rowWeights, rowOnes := r.weights("row", m, heaviestRow)
	if ones != rowOnes {
		r.failf("the column weights add up to %d, and the row weights to %d; they must agree", ones, rowOnes)
	}
	if ones > maxOnes {
		r.failf("the matrix has %d ones, and the limit is %d; use a shorter or sparser code", ones, maxOnes)
	}
	if r.err != nil {
		return 0, nil
	}
	checks = make([][]int, m)
	for column, weight := range columnWeights {
		for _, row := range r.list("column", column, weight, m) {
			checks[row] = append(checks[row], column)
		}
	}
	for row, weight := range rowWeights {
		if !slices.Equal(r.list("row", row, weight, n), checks[row]) {
			r.failf("the columns that row %d lists are not those that list it; the two halves of an alist must describe one matrix", row+1)
		}
	}
	if extra := r.entry(); extra != "" {
		r.failf("%.20q follows the last row; remove it, or correct the sizes in the first line", extra)
	}
	return n, checks
}

func (r *alistReader) weights(kind string, count, most int) (weights []int, total int) {
	for i := 0; i < count && r.err == nil; i++ {
		weights = append(weights, r.number(r.word(), 0, most, "the weight of %s %d", kind, i+1))
		total += weights[i]
	}
	return weights, total
}

// list returns the entries of one row or column, sorted and counted from 0.
func (r *alistReader) list(kind string, index, weight, most int) (entries []int) {
	for i := 0; i < weight && r.err == nil; i++ {
		entries = append(entries, r.number(r.entry(), 1, most, "an entry of %s %d", kind, index+1)-1)
	}
	slices.Sort(entries)
	for i := 1; i < len(entries); i++ {
		if entries[i] == entries[i-1] {
			r.failf("%s %d lists %d twice; remove one, and check the weights", kind, index+1, entries[i]+1)
		}
	}
	if r.err != nil {
		return nil
	}
	return entries
}

// Alist returns the code's matrix in the format that [ParseAlist] reads.
func (c *LDPC) Alist() string {
	columns := make([][]int, c.N)
	for row, check := range c.Checks {
		for _, bit := range check {
			columns[bit] = append(columns[bit], row)
		}
	}
	var heaviest, weights, lists []byte
	for _, half := range [][][]int{columns, c.Checks} {
		width := len(slices.MaxFunc(half, func(a, b []int) int { return len(a) - len(b) }))
		heaviest = fmt.Appendf(heaviest, "%d ", width)
		for _, list := range half {
			weights = fmt.Appendf(weights, "%d ", len(list))
			for _, entry := range list {
				lists = fmt.Appendf(lists, "%d ", entry+1)
			}
			lists = append(lists, strings.Repeat("0 ", width-len(list))+"\n"...)
		}
		weights = append(weights, '\n')
	}
	return fmt.Sprintf("%d %d\n%s\n%s%s", c.N, len(c.Checks), heaviest, weights, lists)
}
