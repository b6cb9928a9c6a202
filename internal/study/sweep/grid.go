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

// Grid returns every combination of axes such as "snr_db=0:3:30" and
// "detector=ed-ml,mrc". The last axis changes fastest.
func Grid(axes ...string) ([][]Setting, error) {
	points := [][]Setting{nil}
	for _, axis := range axes {
		name, values, err := parseAxis(axis)
		switch {
		case err != nil:
		case slices.ContainsFunc(points[0], func(s Setting) bool { return s.Name == name }):
			err = fmt.Errorf("%s is already swept; join its values with commas in one --over", name)
		case len(points)*len(values) > MaxPoints:
			err = errTooMany
		}
		if err != nil {
			return nil, fmt.Errorf("--over %s: %w", axis, err)
		}
		var wider [][]Setting
		for _, point := range points {
			for _, value := range values {
				wider = append(wider, append(slices.Clip(point), Setting{name, value}))
			}
		}
		points = wider
	}
	return points, nil
}

var errTooMany = fmt.Errorf("makes more than %d points; take larger steps or split the sweep", MaxPoints)

func parseAxis(axis string) (name string, values []string, err error) {
	name, list, found := strings.Cut(axis, "=")
	if name = strings.TrimSpace(name); !found || name == "" {
		return "", nil, errors.New("write NAME=FIRST:STEP:LAST or NAME=A,B")
	}
	seen := map[string]bool{}
	for _, item := range splitList(list) {
		more := []string{item}
		if item == "" {
			return "", nil, errors.New("a value is missing; write NAME=FIRST:STEP:LAST or NAME=A,B")
		} else if strings.Contains(item, ":") && strings.Contains("+-.:0123456789", item[:1]) {
			if more, err = expandRange(item); err != nil {
				return "", nil, err
			}
		}
		for _, value := range more {
			key := value
			if x, err := strconv.ParseFloat(value, 64); err == nil && math.Abs(x) < 1<<53 {
				key = fmt.Sprint(x)
			}
			if seen[key] {
				return "", nil, fmt.Errorf("%s comes twice, and would give the same counts twice; leave one out", value)
			}
			seen[key] = true
		}
		if values = append(values, more...); len(values) > MaxPoints {
			return "", nil, errTooMany
		}
	}
	return name, values, nil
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
		case c == '[':
			depth++
		case c == ']':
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
