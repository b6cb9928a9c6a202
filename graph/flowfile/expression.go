package flowfile

import (
	"cmp"
	"errors"

	"github.com/smflow/smflow/internal/config/param"
	"github.com/smflow/smflow/internal/config/spell"
)

// errReported stands for a fault in a variable that an expression uses.
var errReported = errors.New("reported")

// calculate returns the value of "$(text)", or nil after a fault. A setting
// sees the variables of the outermost flowgraph.
func (b *builder) calculate(v *binding, text string) param.Value {
	s := cmp.Or(v.scope, b.top)
	result, err := param.Evaluate(text, func(name string) (param.Value, error) {
		target := s.vars[name]
		if target == nil {
			return nil, nil
		}
		v.uses = append(v.uses, target)
		if !b.evaluate(target) {
			return nil, errReported
		}
		return target.result, nil
	})
	shown := param.Brief(param.String("$(" + text + ")"))
	var unknown param.UnknownVariable
	switch {
	case err == nil:
		return result
	case errors.As(err, &unknown):
		b.addf(v.at, v.key(), "%s %v; %s", shown, err, spell.Hint(string(unknown), s.varNames(), "variables"))
	case !errors.Is(err, errReported):
		b.addf(v.at, v.key(), "%s %v", shown, err)
	}
	return nil
}
