package param

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"

	"github.com/smflow/smflow/internal/config/spell"
)

const (
	maxExpressionBytes = 512
	// exactUpTo is where a float64 begins to skip whole numbers.
	exactUpTo = 1 << 53
)

var (
	functions = map[string]func(float64) float64{
		"abs": math.Abs, "ceil": math.Ceil, "cos": math.Cos, "exp": math.Exp, "floor": math.Floor, "log": math.Log,
		"log10": math.Log10, "log2": math.Log2, "round": math.Round, "sin": math.Sin, "sqrt": math.Sqrt,
	}
	reductions = map[string]func(a, b float64) float64{"min": math.Min, "max": math.Max}
	operators  = map[string]func(a, b float64) float64{
		"+": func(a, b float64) float64 { return a + b }, "-": func(a, b float64) float64 { return a - b },
		"*": func(a, b float64) float64 { return a * b }, "/": func(a, b float64) float64 { return a / b },
		"%": math.Mod, "^": math.Pow, "**": math.Pow,
	}
	errNotArithmetic = errors.New("is not arithmetic; use numbers, variables, + - * / % ^ and functions such as log10")
)

// Expression returns what stands between the brackets of "$(…)".
func Expression(v Value) (text string, ok bool) {
	text, _ = Text(v)
	if text, ok = strings.CutPrefix(text, "$("); !ok {
		return "", false
	}
	return strings.CutSuffix(strings.TrimSpace(text), ")")
}

// Evaluate works out an arithmetic expression. variable returns nil for a name
// that it does not know; its errors are passed on.
func Evaluate(text string, variable func(name string) (Value, error)) (Value, error) {
	if len(text) > maxExpressionBytes {
		return nil, fmt.Errorf("is longer than the limit of %d bytes; move a part of it into a variable", maxExpressionBytes)
	}
	if strings.Contains(text, "$") {
		return nil, errors.New("has a $ inside; name variables without it, as in \"$(snr_db + 3)\"")
	}
	// The parser would take these for comments, and drop what follows.
	if strings.Contains(text, "//") || strings.Contains(text, "/*") {
		return nil, errors.New("has a doubled operator; to divide and round down, write floor(a / b)")
	}
	tree, err := parser.Parse(strings.ReplaceAll(text, "−", "-"))
	if syntax := new(file.Error); errors.As(err, &syntax) {
		return nil, fmt.Errorf("cannot be read at character %d (%s); write it like \"$(snr_db + 3)\"", syntax.Column+1, syntax.Message)
	} else if err != nil {
		return nil, err
	}
	x, err := calculator(variable).value(tree.Node)
	if x == math.Trunc(x) && math.Abs(x) < exactUpTo {
		return Int(x), err
	}
	return Float(x), err
}

type calculator func(name string) (Value, error)

func (c calculator) value(node ast.Node) (float64, error) {
	switch n := node.(type) {
	case *ast.IntegerNode:
		return exactly(Int(n.Value))
	case *ast.FloatNode:
		return n.Value, nil
	case *ast.IdentifierNode:
		return c.variable(n.Value)
	case *ast.UnaryNode:
		if n.Operator == "-" || n.Operator == "+" {
			return c.reduce(n, operators[n.Operator], &ast.IntegerNode{}, n.Node)
		}
	case *ast.BinaryNode:
		if operator := operators[n.Operator]; operator != nil {
			return c.reduce(n, operator, n.Left, n.Right)
		}
	case *ast.BuiltinNode:
		return c.call(n, n.Name, n.Arguments)
	case *ast.CallNode:
		return c.call(n, n.Callee.String(), n.Arguments)
	}
	return 0, errNotArithmetic
}

func (c calculator) variable(name string) (float64, error) {
	v, err := c(name)
	switch {
	case err != nil:
		return 0, err
	case v == nil && name == "pi":
		return math.Pi, nil
	case v == nil:
		return 0, UnknownVariable(name)
	}
	return exactly(v)
}

// UnknownVariable is the error of an expression that names no variable.
type UnknownVariable string

func (name UnknownVariable) Error() string {
	return fmt.Sprintf("names the unknown variable %q", string(name))
}

func exactly(v Value) (float64, error) {
	x, ok := toFloat(v)
	if !ok {
		return 0, fmt.Errorf("uses %s, which is not a number; expressions take only numbers", Brief(v))
	}
	if _, whole := numeric(v).(Int); whole && math.Abs(x) >= exactUpTo {
		return 0, fmt.Errorf("uses %s, which is too large to calculate with exactly; keep integers below 2^53", v)
	}
	return x, nil
}

func (c calculator) call(whole ast.Node, name string, arguments []ast.Node) (float64, error) {
	switch function := functions[name]; {
	case reductions[name] != nil && len(arguments) > 1:
		return c.reduce(whole, reductions[name], arguments...)
	case reductions[name] != nil:
		return 0, fmt.Errorf("calls %s, which takes two numbers or more", name)
	case function == nil:
		names := slices.Concat(slices.Sorted(maps.Keys(functions)), slices.Sorted(maps.Keys(reductions)))
		return 0, fmt.Errorf("calls the unknown function %q; %s", name, spell.Hint(name, names, "functions"))
	case len(arguments) != 1:
		return 0, fmt.Errorf("calls %s, which takes one number", name)
	default:
		return c.reduce(whole, func(_, x float64) float64 { return function(x) }, &ast.IntegerNode{}, arguments[0])
	}
}

// reduce applies an operator from left to right. Only an infinite operand may
// give an infinite result.
func (c calculator) reduce(whole ast.Node, operator func(a, b float64) float64, operands ...ast.Node) (float64, error) {
	a, err := c.value(operands[0])
	if err != nil {
		return 0, err
	}
	for _, operand := range operands[1:] {
		b, err := c.value(operand)
		if err != nil {
			return 0, err
		}
		finite := !math.IsInf(a, 0) && !math.IsInf(b, 0)
		if a = operator(a, b); math.IsNaN(a) || finite && math.IsInf(a, 0) {
			return 0, fmt.Errorf("has no finite value at %s; check the values that go into it", whole)
		}
	}
	return a, nil
}
