package param

import (
	"strconv"
	"strings"
)

// Word is a value as typed on a command line: TOML, or bare text. What it
// means depends on the parameter that it is for, so that 007 can name a file
// and a,b can be a list of two.
type Word string

func (w Word) String() string { return w.guess(0).String() }

// Plain implements [Value].
func (w Word) Plain() any { return w.guess(0).Plain() }

// guess reads the word with no parameter to go by.
func (w Word) guess(depth int) Value {
	text := strings.TrimSpace(string(w))
	if n, ok := parseNumber(text); ok {
		return n
	}
	if text == "true" || text == "false" {
		return Bool(text == "true")
	}
	if _, ok := bracketed(text); !ok || depth == maxListDepth {
		return String(w.text())
	}
	list := w.elements()
	for i, element := range list {
		list[i] = element.(Word).guess(depth + 1)
	}
	return list
}

// text removes TOML's quotes, if the word has them.
func (w Word) text() string {
	text := string(w)
	if len(text) >= 2 && text[0] == '\'' && strings.IndexByte(text[1:], '\'') == len(text)-2 {
		return text[1 : len(text)-1]
	}
	if unquoted, err := strconv.Unquote(text); err == nil && text[0] == '"' {
		return unquoted
	}
	return text
}

// elements splits "[a, b]" or "a,b" into words.
func (w Word) elements() List {
	text := strings.TrimSpace(string(w))
	if inside, ok := bracketed(text); ok {
		text = inside
	}
	list := List{}
	start := 0
	scan(text, func(at, depth int) {
		if text[at] == ',' && depth == 0 {
			list = append(list, Word(strings.TrimSpace(text[start:at])))
			start = at + 1
		}
	})
	if last := strings.TrimSpace(text[start:]); last != "" {
		list = append(list, Word(last))
	}
	if len(list) == 1 && list[0].(Word).text() == "" {
		return List{}
	}
	return list
}

// bracketed returns what is inside a pair of brackets that spans all of text.
func bracketed(text string) (inside string, ok bool) {
	if !strings.HasPrefix(text, "[") {
		return "", false
	}
	closing := -1
	scan(text, func(at, depth int) {
		if depth == 0 && closing < 0 {
			closing = at
		}
	})
	if closing != len(text)-1 {
		return "", false
	}
	return text[1:closing], true
}

// scan visits each byte outside quotes, with the depth of brackets after it. A
// quote counts only at the start of an element, so that bob's.cf32 is a name.
func scan(text string, visit func(at, depth int)) {
	depth, atStart := 0, true
	var quote byte
	for at := 0; at < len(text); at++ {
		c := text[at]
		switch {
		case quote == '"' && c == '\\':
			at++
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case atStart && (c == '"' || c == '\''):
			quote, atStart = c, false
		default:
			if c == '[' {
				depth++
			} else if c == ']' && depth > 0 {
				depth--
			}
			atStart = c == '[' || c == ',' || atStart && (c == ' ' || c == '\t' || c == '\n')
			visit(at, depth)
		}
	}
}

// parseNumber reads TOML's numbers, and those that people expect to work too:
// 007, .5, Inf, and a minus sign copied from a paper.
func parseNumber(text string) (Value, bool) {
	text = strings.ReplaceAll(strings.TrimSpace(text), "−", "-")
	base := 0
	if digits := strings.TrimLeft(text, "+-"); len(digits) > 1 && digits[0] == '0' && !strings.ContainsAny(digits[1:2], "xob") {
		base = 10 // not octal
	}
	if n, err := strconv.ParseInt(text, base, 64); err == nil {
		return Int(n), true
	}
	x, err := strconv.ParseFloat(text, 64)
	return Float(x), err == nil
}
