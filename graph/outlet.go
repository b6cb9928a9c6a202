package graph

// Outlet is an [Out] of any item type, for tools that watch a run.
type Outlet interface {
	Format() Format
	Offset() int64
}

// Outlet returns the named output, which is a *Out[T] even where the block
// declares an [AnyOut]. It is nil if there is none, or it has no item type yet.
func (g *Graph) Outlet(block, port string) Outlet {
	out, _ := g.endpoint(block, port, false).(Outlet)
	return out
}
