package report

import (
	"bytes"
	"fmt"
	"html"
	"regexp"
	"slices"
	"strconv"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgsvg"
)

var (
	svgRoot = regexp.MustCompile(`<svg[^>]*>\n`)
	svgText = regexp.MustCompile(`style="font-family:[^;"]*;([^"]*font-size:([0-9.]+)px[^"]*)">([^<]*)</text>`)
)

func (pg page) svg() ([]byte, error) {
	canvas := vgsvg.New(pg.size.X, pg.size.Y)
	pg.draw(canvas)
	var out bytes.Buffer
	if _, err := canvas.WriteTo(&out); err != nil {
		return nil, err
	}
	svg := portableText(out.Bytes())
	metadata := fmt.Appendf(nil, "<title>%s</title>\n<desc>%s</desc>\n", html.EscapeString(printable(pg.Title)), html.EscapeString(printable(pg.Description)))
	return slices.Insert(svg, svgRoot.FindIndex(svg)[1], metadata...), nil
}

// portableText lets an SVG keep its layout where Liberation Serif is missing. It
// names fonts of the same metrics, and holds any other to the width laid out.
func portableText(svg []byte) []byte {
	return svgText.ReplaceAllFunc(svg, func(element []byte) []byte {
		parts := svgText.FindSubmatch(element)
		size, _ := strconv.ParseFloat(string(parts[2]), 64)
		face := faceOf(vg.Length(size), bytes.Contains(parts[1], []byte("italic")))
		return fmt.Appendf(nil, `textLength="%.2f" lengthAdjust="spacingAndGlyphs" `+
			`style="font-family:'Liberation Serif','Times New Roman',Times,serif;%s">%s</text>`,
			advance(face, html.UnescapeString(string(parts[3]))), parts[1], parts[3])
	})
}
