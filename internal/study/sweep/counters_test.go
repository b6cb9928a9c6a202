package sweep

import (
	"context"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

type (
	reporter[R fmt.Stringer] struct {
		Result graph.Result[R]
	}
	embedding struct{ rx.Errors }
	sparse    struct {
		N     int `json:"symbols,omitempty"`
		Wrong int `json:"symbol_errors,omitempty"`
	}
	symbolsOnly struct{ Symbols int }
)

func (*reporter[R]) Setup(*graph.Env) error    { return nil }
func (*reporter[R]) Run(context.Context) error { return nil }
func (*sparse) String() string                 { return "" }
func (symbolsOnly) String() string             { return "" }

func TestWhatCountsAsACounter(t *testing.T) {
	flow := &flowfile.Flow{Graph: graph.New(graph.Options{})}
	for name, block := range map[string]graph.Block{
		"stock": &reporter[rx.Errors]{}, "pointer": &reporter[*rx.Errors]{}, "embedding": &reporter[embedding]{},
		"by its keys": &reporter[tosses]{}, "sparse": &reporter[*sparse]{},
		"half": &reporter[symbolsOnly]{}, "unknown": &reporter[fmt.Stringer]{}, "silent": &passThrough{},
	} {
		graph.Add(flow.Graph, name, block)
		flow.Blocks = append(flow.Blocks, flowfile.Block{Name: name})
	}
	assert.ElementsMatch(t, []string{"stock", "pointer", "embedding", "by its keys", "sparse"}, countersOf(flow))
}
