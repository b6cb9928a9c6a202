package param

import (
	"encoding/json"
	"math"
	"reflect"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func assign(f Field, like any, v Value) (any, error) {
	dst := reflect.New(reflect.TypeOf(like)).Elem()
	err := f.Assign(dst, v)
	if err == nil {
		err = f.Check(dst)
	}
	return dst.Interface(), err
}

func TestAssign(t *testing.T) {
	for _, c := range []struct {
		given Value
		want  any
	}{
		{Float(12e6), 12_000_000}, {Word("12e6"), 12_000_000}, {Word("1_000"), 1000}, {Word("010"), 10}, {Word("0x10"), 16},
		{String(" 7 "), 7}, {Word("−3"), -3}, {Word("9007199254740993"), int64(9007199254740993)}, {Int(200), uint8(200)},
		{Int(2), 2.0}, {Word(".5"), 0.5}, {Word(`"2.5"`), 2.5},
		{Word("TRUE"), true}, {Bool(false), false}, {Word("0"), false},
		{Word("007"), "007"}, {Word("1e3"), "1e3"}, {Word("true"), "true"}, {Word("2024-01-02"), "2024-01-02"},
		{Word("type=b200,serial=1"), "type=b200,serial=1"}, {Word(`"a\tb"`), "a\tb"}, {Word(`'C:\new'`), `C:\new`},
		{Word(`C:\new`), `C:\new`}, {Word("a#b"), "a#b"}, {Word(""), ""}, {Word("[x]"), "[x]"},
		{Word("a.cf32,b.cf32"), []string{"a.cf32", "b.cf32"}}, {Word("[a b, c]"), []string{"a b", "c"}},
		{Word(`["a,b", 'c]',]`), []string{"a,b", "c]"}}, {Word(`"a,b"`), []string{"a,b"}}, {String("a,b"), []string{"a,b"}},
		{Word("bob's.cf32,al's.cf32"), []string{"bob's.cf32", "al's.cf32"}}, {Word("[1].cf32,[2]"), []string{"[1].cf32", "[2]"}},
		{Word("01,02"), []string{"01", "02"}}, {Word("-"), []string{"-"}},
		{Word(""), []string(nil)}, {Word(`""`), []string(nil)}, {Word("[]"), []float64(nil)}, {String(""), []string(nil)},
		{Int(3), []float64{3}}, {Word("1, 2.5"), []float64{1, 2.5}},
		{List{List{Int(1), String("0.3-0.2j")}, List{String("1j"), Float(-0.5)}}, [][]complex128{{1, 0.3 - 0.2i}, {1i, -0.5}}},
		{Word("[[1,0.3 - 0.2j],[(2+1i),0]]"), [][]complex128{{1, 0.3 - 0.2i}, {2 + 1i, 0}}},
	} {
		got, err := assign(Field{}, c.want, c.given)
		if assert.NoError(t, err, "%#v", c.given) {
			assert.Equal(t, c.want, got, "%#v", c.given)
		}
	}
}

func TestAssignRefuses(t *testing.T) {
	limited := Field{Min: "1", Max: "64", PowerOfTwo: true}
	for _, c := range []struct {
		field Field
		like  any
		given Value
		want  string
	}{
		{Field{}, 0, Float(2.5), "2.5 is not an integer"},
		{Field{}, 0, Float(math.NaN()), "nan is not an integer"},
		{Field{}, 0, Word("1e19"), "out of range"},
		{Field{}, 0, Word("9223372036854775808"), "out of range"},
		{Field{}, 0, Bool(true), "true is not an integer"},
		{Field{}, 0, List{Int(1)}, "[1] is a list; give one integer"},
		{Field{}, uint(0), Int(-1), "out of range"},
		{Field{}, int8(0), Int(200), "out of range"},
		{limited, 0, Int(3), "3 is not a power of two"},
		{limited, 0, Int(128), "128 is out of range; use a power of two from 1 to 64"},
		{limited, []int{}, Word("2,3"), "element 2: 3 is not a power of two"},
		{Field{}, 0.0, Word("20,5"), `"20,5" is not a number`},
		{Field{}, 0.0, Word("20dB"), "with no unit"},
		{Field{}, 0.0, Word("inf"), "inf is out of range; use a finite value"},
		{Field{Max: "inf"}, 0.0, Word("-inf"), "-inf is out of range"},
		{Field{Max: "inf"}, 0.0, Word("nan"), "nan is out of range"},
		{Field{}, float32(0), Float(1e300), "out of range"},
		{Field{}, "", Int(16), "put it in quotes"},
		{Field{}, false, Word("maybe"), "use true or false"},
		{Field{}, []float64{}, Word("1,,2"), "element 2"},
		{Field{}, [][]complex128{}, Word("[[1,inf]]"), "element 1: element 2: inf is not a finite complex number"},
		{Field{Choices: []string{"rayleigh", "fixed"}}, "", Word("raleigh"), `did you mean "rayleigh"?`},
	} {
		_, err := assign(c.field, c.like, c.given)
		assert.ErrorContains(t, err, c.want)
	}
}

func TestChoicesIgnoreCaseAndDashes(t *testing.T) {
	got, err := assign(Field{Choices: []string{"c-ml", "ed-ml"}}, "", Word("ED_ML"))
	require.NoError(t, err)
	assert.Equal(t, "ed-ml", got)
}

// FuzzWord checks that whatever a word is read as can be written as JSON, and
// as text that reads back the same.
func FuzzWord(f *testing.F) {
	for _, seed := range []string{"1e3", "inf", `["a,b", 'c']`, "[[1,2j],[3]]", `"\`, "[[[[", "a,b", "0x_1", "\n,"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, word string) {
		_, err := json.Marshal(Word(word).Plain())
		require.NoError(t, err)
		for _, like := range []any{0, 0.0, "", false, []string{}, []int{}, [][]complex128{}} {
			first, err := assign(Field{Min: "-inf", Max: "inf"}, like, Word(word))
			if err != nil {
				continue
			}
			second, err := assign(Field{Min: "-inf", Max: "inf"}, like, Word(ValueOf(reflect.ValueOf(first)).String()))
			require.NoError(t, err)
			require.Equal(t, first, second)
		}
	})
}
