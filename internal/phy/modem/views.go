package modem

import "unsafe"

// The stream item types are distinct, so that ports cannot be mixed up, while
// the kernels take plain numbers. These views convert without copying.

// Bytes views bits as bytes.
func Bytes[T ~uint8](items []T) []uint8 {
	return unsafe.Slice((*uint8)(unsafe.Pointer(unsafe.SliceData(items))), len(items))
}

// Words views symbols as 16-bit words.
func Words[T ~uint16](items []T) []uint16 {
	return unsafe.Slice((*uint16)(unsafe.Pointer(unsafe.SliceData(items))), len(items))
}

// Planes views the lanes of observations as lanes of float32.
func Planes[T ~float32](lanes [][]T) [][]float32 {
	return unsafe.Slice((*[]float32)(unsafe.Pointer(unsafe.SliceData(lanes))), len(lanes))
}
