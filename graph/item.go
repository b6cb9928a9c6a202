package graph

import "reflect"

// ItemChooser is a source with an [AnyOut] whose parameters decide the item
// type, as a file's content does. [Add] calls ChooseItem, which calls [SetItem].
// If it does not, the output takes the type of the first input that it feeds.
type ItemChooser interface {
	ChooseItem()
}

// SetItem makes T the item type of a block's [AnyOut] ports.
func SetItem[T any](out *AnyOut) {
	model := new(Out[T])
	model.port.Item = reflect.TypeFor[T]()
	out.base().node.adopt(model)
}
