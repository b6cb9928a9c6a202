// Package spell matches names as people type them.
package spell

import (
	"fmt"
	"strings"
)

// longestName bounds the work spent on one comparison.
const longestName = 64

// Fold maps spellings that count as one, such as ED_ML and ed-ml, to one string.
func Fold(name string) string { return strings.ReplaceAll(strings.ToLower(name), "-", "_") }

// Closest returns the candidate that name is most likely a slip for.
func Closest(name string, candidates []string) (string, bool) {
	if name == "" || len(name) > longestName {
		return "", false
	}
	typed := Fold(name)
	best, bestCost := "", (len(typed)+1)/3+1
	for _, candidate := range candidates {
		if len(candidate) > longestName {
			continue
		}
		if cost := distance(typed, Fold(candidate)); cost < bestCost {
			best, bestCost = candidate, cost
		}
	}
	// Short names are all near each other: snr is snr_db rather than nr.
	if best != "" && (bestCost == 0 || len(typed) > 3) {
		return best, true
	}
	for _, candidate := range candidates {
		if hasWord(Fold(candidate), typed) || hasWord(typed, Fold(candidate)) {
			return candidate, true
		}
	}
	return best, best != ""
}

func hasWord(name, word string) bool {
	return len(word) > 1 && strings.Contains("_"+name+"_", "_"+word+"_")
}

// Hint is the cure for an unknown name: the closest candidate, or else all of
// them, introduced by what they are.
func Hint(name string, candidates []string, what string) string {
	const mostListed = 24
	if closest, ok := Closest(name, candidates); ok {
		return fmt.Sprintf("did you mean %q?", closest)
	}
	switch {
	case len(candidates) == 0:
		return "there are no " + what
	case len(candidates) > mostListed:
		return "the " + what + " are " + strings.Join(candidates[:mostListed], ", ") + " and more"
	}
	return "the " + what + " are " + strings.Join(candidates, ", ")
}

// distance counts insertions, deletions, substitutions and swaps of neighbours.
func distance(a, b string) int {
	var rows [3][longestName*2 + 1]int
	if len(a) >= len(rows[0]) || len(b) >= len(rows[0]) {
		return len(a) + len(b)
	}
	for i := 0; i <= len(a); i++ {
		row, above, twoAbove := &rows[i%3], &rows[(i+2)%3], &rows[(i+1)%3]
		for j := 0; j <= len(b); j++ {
			switch {
			case i == 0 || j == 0:
				row[j] = i + j
			case a[i-1] == b[j-1]:
				row[j] = above[j-1]
			default:
				row[j] = 1 + min(above[j-1], above[j], row[j-1])
				if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
					row[j] = min(row[j], 1+twoAbove[j-2])
				}
			}
		}
	}
	return rows[len(a)%3][len(b)]
}
