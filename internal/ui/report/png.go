package report

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"slices"

	"gonum.org/v1/plot/vg/vgimg"
)

const (
	maxPixels = 100e6
	// pngHeader is the length of the signature and the IHDR chunk.
	pngHeader = 8 + 25
)

func (pg page) png() ([]byte, error) {
	dpi := float64(pg.Size.DPI)
	if pixels := pg.size.X.Dots(dpi) * pg.size.Y.Dots(dpi); pixels > maxPixels {
		return nil, fmt.Errorf("a PNG of this size would have %.0f million pixels, and the most is %.0f; make it smaller, or a PDF", pixels/1e6, maxPixels/1e6)
	}
	canvas := vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(pg.size.X, pg.size.Y), vgimg.UseDPI(pg.Size.DPI))}
	pg.draw(canvas)
	var out bytes.Buffer
	if _, err := canvas.WriteTo(&out); err != nil {
		return nil, err
	}
	// The resolution lets a word processor place the picture at its real size.
	perMetre := binary.BigEndian.AppendUint32(nil, uint32(math.Round(dpi/0.0254)))
	return slices.Insert(out.Bytes(), pngHeader, slices.Concat(
		pngChunk("pHYs", slices.Concat(perMetre, perMetre, []byte{1})),
		pngText("Title", pg.Title), pngText("Description", pg.Description))...), nil
}

// pngText is UTF-8, uncompressed and of no stated language.
func pngText(key, text string) []byte {
	return pngChunk("iTXt", []byte(key+"\x00\x00\x00\x00\x00"+printable(text)))
}

func pngChunk(kind string, data []byte) []byte {
	chunk := slices.Concat(binary.BigEndian.AppendUint32(nil, uint32(len(data))), []byte(kind), data)
	return binary.BigEndian.AppendUint32(chunk, crc32.ChecksumIEEE(chunk[4:]))
}
