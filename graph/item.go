package graph

// ItemChooser is a source with an [AnyOut] whose parameters decide the item
// type, as a file's content does. [Add] calls ChooseItem, which calls [SetItem].
// If it does not, the output takes the type of the first input that it feeds.
type ItemChooser interface {
	ChooseItem()
}

// SetItem makes T the item type of a block's [AnyOut] ports.
func SetItem[T any](out *AnyOut) { out.base().node.adopt(new(Out[T])) }
