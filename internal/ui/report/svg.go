package report

import (
	"fmt"
	"html"
	"regexp"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
)

var svgText = regexp.MustCompile(`style="font-family:[^;"]*;([^"]*font-size:([0-9.]+)px[^"]*)">([^<]*)</text>`)

// portableText lets an SVG keep its layout where Liberation Serif is missing. It
// names fonts of the same metrics, and holds any other to the width laid out.
func portableText(svg []byte) []byte {
	return svgText.ReplaceAllFunc(svg, func(element []byte) []byte {
		parts := svgText.FindSubmatch(element)
		size, _ := strconv.ParseFloat(string(parts[2]), 64)
		face := font.DefaultCache.Lookup(plot.DefaultFont, vg.Length(size))
		return fmt.Appendf(nil, `textLength="%.2f" lengthAdjust="spacingAndGlyphs" `+
			`style="font-family:'Liberation Serif','Times New Roman',Times,serif;%s">%s</text>`,
			face.Width(html.UnescapeString(string(parts[3]))), parts[1], parts[3])
	})
}
