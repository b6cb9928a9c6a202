package graph

// Map is the Run of a block that makes one output item from each input item.
// It calls fill with chunks of equal length and offset, and carries the tags
// over.
func Map[T, U any](in *In[T], out *Out[U], fill func(dst *Chunk[U], src *Chunk[T])) error {
	for size := out.Size(); ; {
		src, ok := in.RecvUpTo(size)
		if !ok {
			return nil
		}
		dst := out.Next(src.Len())
		dst.Tags = append(dst.Tags, src.Tags...)
		fill(dst, src)
		if !out.Send(dst) {
			return nil
		}
	}
}

// Pass is the Run of a block that has nothing to do. It hands on every item and
// tag without copying them, so out must have as many lanes as in.
func Pass[T any](in *In[T], out *Out[T]) error {
	if in.Format().Lanes != out.Format().Lanes || in.port.items.Load() != 0 || out.Offset() != 0 {
		panic("graph.Pass needs unused ports with the same number of lanes")
	}
	for {
		if c, ok := in.Recv(); !ok || !out.share(c) {
			return nil
		}
	}
}
