package iqfile

import (
	"encoding/xml"
	"fmt"

	"github.com/smflow/smflow/internal/io/array"
)

// iqTarAdvice says how to read an archive of a Rohde & Schwarz analyser. It is empty for any other.
func (a archiveFolder) iqTarAdvice() string {
	const longestXML = 4 << 20
	for _, name := range a.ending(".xml") {
		var about struct {
			XMLName                        xml.Name `xml:"RS_IQ_TAR_FileFormat"`
			Clock                          float64
			Format, DataType, DataFilename string
			NumberOfChannels               int
		}
		if text, err := a.entries[name].Head(longestXML); err != nil || xml.Unmarshal(text, &about) != nil {
			continue
		}
		kind := map[string]string{"complex": "c", "real": "r"}[about.Format]
		width := map[string]string{"int8": "i8", "int16": "i16_le", "int32": "i32_le", "float32": "f32_le", "float64": "f64_le"}[about.DataType]
		if kind == "" || width == "" {
			return fmt.Sprintf("its samples are %.20q, so export it again as complex float32", about.Format+" "+about.DataType)
		}
		layout := array.RawLayout{Format: kind + width, SampleRate: about.Clock, Antennas: max(1, about.NumberOfChannels)}
		return fmt.Sprintf("unpack it with tar xf, which gives %.200q, and %s", about.DataFilename, layout)
	}
	return ""
}
