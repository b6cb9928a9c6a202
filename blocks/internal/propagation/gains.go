package propagation

import "github.com/smflow/smflow/graph"

func readGains(env *graph.Env, path string, nr, nt int) ([]complex64, error) {
	return nil, graph.BadParam("gains", "cannot be read yet")
}
