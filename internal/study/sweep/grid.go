package sweep

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"
)

// MaxPoints is the most points that one sweep may have.
const MaxPoints = 10000

// Setting gives a variable or a block.param a value, written as --set takes it.
type Setting struct{ Name, Value string }

// String returns NAME=VALUE.
func (s Setting) String() string { return s.Name + "=" + s.Value }

// Grid returns every combination of axes such as "snr_db=0:3:30",
// "detector=ed-ml,mrc" and "nt,m=(2,8),(4,4)". The last axis changes fastest.
func Grid(axes ...string) ([][]Setting, error) {
	points := [][]Setting{nil}
	for _, axis := range axes {
		steps, err := parseAxis(axis)
		if err == nil && len(points)*len(steps) > MaxPoints {
			err = errTooMany
		}
		if err == nil {
			err = sweptTwice(slices.Concat(points[0], steps[0]))
		}
		if err != nil {
			return nil, fmt.Errorf("--over %s: %w", axis, err)
		}
		points = product(points, steps)
	}
	return points, nil
}

func sweptTwice(point []Setting) error {
	for i, s := range point {
		if slices.ContainsFunc(point[:i], func(other Setting) bool { return other.Name == s.Name }) {
			return fmt.Errorf("%s is already swept; join its values with commas in one --over", s.Name)
		}
	}
	return nil
}

var errTooMany = fmt.Errorf("makes more than %d points; take larger steps or split the sweep", MaxPoints)

// parseAxis returns the settings of each step along an axis.
func parseAxis(axis string) (steps [][]Setting, err error) {
	left, list, found := strings.Cut(axis, "=")
	left, _ = unwrap(strings.TrimSpace(left), "(", ")")
	names := splitList(left)
	if !found || slices.Contains(names, "") {
		return nil, errors.New("write NAME=FIRST:STEP:LAST or NAME=A,B")
	}
	seen := map[string]bool{}
	for _, item := range splitList(list) {
		more, err := expandItem(names, item)
		if err != nil {
			return nil, err
		}
		for _, step := range more {
			var key []string
			for _, s := range step {
				if x, err := strconv.ParseFloat(s.Value, 64); err == nil && math.Abs(x) < 1<<53 {
					s.Value = fmt.Sprint(x)
				}
				key = append(key, s.Value)
			}
			if seen[fmt.Sprintf("%q", key)] {
				return nil, fmt.Errorf("%s comes twice, and would give the same counts twice; leave one out", describe(step))
			}
			seen[fmt.Sprintf("%q", key)] = true
		}
		if steps = append(steps, more...); len(steps) > MaxPoints {
			return nil, errTooMany
		}
	}
	return steps, nil
}

// expandItem takes a value or a range for each name, and returns every
// combination of them.
func expandItem(names []string, item string) ([][]Setting, error) {
	values := []string{item}
	if len(names) > 1 {
		inner, isTuple := unwrap(item, "(", ")")
		if values = splitList(inner); !isTuple || len(values) != len(names) {
			return nil, fmt.Errorf("%q is not %d values in round brackets; write, in quotes, as in 'nt,m=(2,8),(4,4)'", item, len(names))
		}
	}
	steps := [][]Setting{nil}
	for i, value := range values {
		choices, err := []string{value}, error(nil)
		if value == "" {
			err = errors.New("a value is missing; write NAME=FIRST:STEP:LAST or NAME=A,B")
		} else if strings.Contains(value, ":") && strings.Contains("+-.:0123456789", value[:1]) {
			choices, err = expandRange(value)
		}
		if err == nil && len(steps)*len(choices) > MaxPoints {
			err = errTooMany
		}
		if err != nil {
			return nil, err
		}
		var each [][]Setting
		for _, choice := range choices {
			each = append(each, []Setting{{names[i], choice}})
		}
		steps = product(steps, each)
	}
	return steps, nil
}

func product(slow, fast [][]Setting) (all [][]Setting) {
	for _, a := range slow {
		for _, b := range fast {
			all = append(all, slices.Concat(a, b))
		}
	}
	return all
}

func unwrap(text, open, closing string) (inner string, wrapped bool) {
	if strings.HasPrefix(text, open) && strings.HasSuffix(text, closing) {
		return text[1 : len(text)-1], true
	}
	return text, false
}

// withoutBrackets returns the axis over the items of a value that is a list.
func withoutBrackets(s Setting) (axis string, bracketed bool) {
	for _, pair := range []string{"[]", "()", "{}"} {
		if inner, ok := unwrap(s.Value, pair[:1], pair[1:]); ok {
			items := strings.FieldsFunc(inner, func(r rune) bool { return strings.ContainsRune(`, "'`, r) })
			return s.Name + "=" + strings.Join(items, ","), true
		}
	}
	return "", false
}

// splitList splits at the commas that are outside brackets and quotes.
func splitList(list string) []string {
	var items []string
	var quote byte
	depth, start := 0, 0
	for i := 0; i < len(list); i++ {
		switch c := list[i]; {
		case quote == '"' && c == '\\':
			i++
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case c == '"' || c == '\'':
			quote = c
		case c == '[' || c == '(' || c == '{':
			depth++
		case c == ']' || c == ')' || c == '}':
			depth--
		case c == ',' && depth == 0:
			items, start = append(items, strings.TrimSpace(list[start:i])), i+1
		}
	}
	return append(items, strings.TrimSpace(list[start:]))
}

// expandRange counts in exact decimals, so that 0:0.1:0.3 ends on 0.3.
func expandRange(text string) ([]string, error) {
	parts := strings.Split(text, ":")
	if len(parts) == 2 {
		parts = []string{parts[0], "1", parts[1]}
	}
	if len(parts) != 3 {
		return nil, fmt.Errorf("%s is no range; write FIRST:STEP:LAST", text)
	}
	var first, step, last big.Rat
	for i, target := range []*big.Rat{&first, &step, &last} {
		part := strings.TrimSpace(parts[i])
		if n, err := strconv.ParseInt(part, 10, 64); err == nil {
			target.SetInt64(n)
		} else if x, err := strconv.ParseFloat(part, 64); err == nil && x-x == 0 {
			target.SetString(strconv.FormatFloat(x, 'g', -1, 64))
		} else {
			return nil, fmt.Errorf("%q is not a finite number; write FIRST:STEP:LAST, as in 0:3:30", part)
		}
	}
	if step.Sign() == 0 {
		return nil, errors.New("the step is zero; write FIRST:STEP:LAST, as in 0:3:30")
	}
	steps := new(big.Rat).Sub(&last, &first)
	switch steps.Quo(steps, &step); {
	case steps.Sign() < 0:
		return nil, fmt.Errorf("steps of %s lead away from %s; swap the ends or change the step's sign", parts[1], parts[2])
	case steps.Cmp(big.NewRat(MaxPoints, 1)) >= 0:
		return nil, errTooMany
	case steps.Sign() > 0 && steps.Cmp(big.NewRat(1, 1)) < 0:
		return nil, fmt.Errorf("the first step of %s already passes %s; the step goes in the middle, FIRST:STEP:LAST", parts[1], parts[2])
	}
	var values []string
	for x := &first; x.Cmp(&last) != step.Sign(); x.Add(x, &step) {
		if x.IsInt() && x.Num().IsInt64() {
			values = append(values, x.Num().String())
		} else {
			nearest, _ := x.Float64()
			values = append(values, strconv.FormatFloat(nearest, 'g', -1, 64))
		}
	}
	return values, nil
}

func describe(settings []Setting) string {
	words := make([]string, len(settings))
	for i, s := range settings {
		words[i] = s.String()
	}
	return strings.Join(words, " ")
}
