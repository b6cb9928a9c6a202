package modem

import "unsafe"

// BytesAs undoes [Bytes].
func BytesAs[T ~uint8](bytes []uint8) []T {
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(bytes))), len(bytes))
}

// WordsAs undoes [Words].
func WordsAs[T ~uint16](words []uint16) []T {
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(words))), len(words))
}
