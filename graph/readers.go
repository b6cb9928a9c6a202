package graph

// ReadOnlyBy reports whether every block that the port feeds is a B. A block may
// then spare itself work that none of them would look at, but must send the same
// items as ever wherever one does look.
func ReadOnlyBy[B, T any](out *Out[T]) bool {
	for _, c := range out.connections {
		if _, ok := c.to.node.block.(B); !ok {
			return false
		}
	}
	return true
}
