package graph

// Map is the Run of a block that makes one output item from each input item.
// It calls fill with chunks of equal length and offset, and carries the tags
// over.
func Map[T, U any](in *In[T], out *Out[U], fill func(dst *Chunk[U], src *Chunk[T])) error {
	for size := out.Size(); ; {
		if src, ok := in.RecvUpTo(size); !ok || !mapChunk(in, out, src, fill) {
			return nil
		}
	}
}

func mapChunk[T, U any](in *In[T], out *Out[U], src *Chunk[T], fill func(dst *Chunk[U], src *Chunk[T])) bool {
	dst := out.Next(src.Len())
	dst.Tags = append(dst.Tags, src.Tags...)
	fill(dst, src)
	in.releaseIfUsed()
	return out.Send(dst)
}

// Update is [Map] for a block that can work in place, which is kinder to the
// cache: when no other block reads a chunk, dst is src.
func Update[T any](in *In[T], out *Out[T], fill func(dst, src *Chunk[T])) error {
	for size := out.Size(); ; {
		src, ok := in.RecvUpTo(size)
		if !ok {
			return nil
		}
		if src.exclusive() && len(src.Lanes) == out.Format().Lanes && src.Offset == out.Offset() {
			src.deferred.source = nil // its items are no longer the source's
			fill(src, src)
			out.verifyTags(src)
			ok = out.give(in.take())
		} else {
			ok = mapChunk(in, out, src, fill)
		}
		if !ok {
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
	in.port.passesTo.Store(&out.port)
	for {
		if _, ok := in.Skim(); !ok || !out.give(in.take()) {
			return nil
		}
	}
}
