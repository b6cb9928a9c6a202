package array

import (
	"slices"

	"github.com/smflow/smflow/internal/io/blob"
	"github.com/smflow/smflow/internal/io/files"
)

// captureMark is the number by which a file shows that it came from a radio.
const captureMark = "from_radio"

func (w *Writer) holdsNumbers() bool { return w.format.name == NPZ || w.format.name == MATLAB }

func (w *Writer) markCapture() error {
	if !w.Capture || !w.holdsNumbers() {
		return nil
	}
	mark, err := Add[uint8](w, captureMark)
	if err != nil {
		return err
	}
	return mark.Append([]uint8{1})
}

// spareEarlier moves the earlier file aside if it or the new one cannot be had again.
func (w *Writer) spareEarlier() error {
	aside, err := files.Spare([]string{w.path}, w.Capture, w.isCapture)
	if aside.Paths != nil {
		w.Note = aside.String()
	}
	return err
}

func (w *Writer) isCapture(path string) bool {
	content, err := blob.File(path)
	if err != nil || !w.holdsNumbers() {
		return false
	}
	file, err := List(content)
	return err == nil && slices.Contains(file.Properties, Property{captureMark, 1})
}
