// Package mismatch must not compile.
package mismatch

import "github.com/smflow/smflow/graph"

func connect(out *graph.Out[int], in *graph.In[float32]) { graph.Connect(out, in) }
