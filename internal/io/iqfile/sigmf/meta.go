// Package sigmf reads and writes the metadata, collections and archives of
// SigMF 1.2, the Signal Metadata Format.
package sigmf

import (
	"crypto/sha512"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/smflow/smflow/internal/io/sample"
)

// The extensions of SigMF's four kinds of file.
const (
	MetaExt       = ".sigmf-meta"
	DataExt       = ".sigmf-data"
	CollectionExt = ".sigmf-collection"
	ArchiveExt    = ".sigmf"
)

// Limits on what is read.
const (
	// MaxMetaBytes does not count the annotations.
	MaxMetaBytes = 64 << 20
	MaxCaptures  = 100_000
	MaxChannels  = 64
	MaxEntries   = 4096 // in an archive
	// maxBytes keeps sums of sizes far from overflow.
	maxBytes = 1 << 44
)

const (
	specVersion      = "1.2.0"
	namespace        = "smflow"
	namespaceVersion = "1.2.0"
)

// Meta is the content of a .sigmf-meta file. Zero values stand for absent keys.
type Meta struct {
	Type          sample.Type
	Channels      int
	SampleRate    float64
	Description   string
	Hardware      string
	Dataset       string // the name of a non-conforming dataset
	Collection    string
	MetadataOnly  bool
	TrailingBytes int64
	SHA512        string // lower case
	CRC           string // see [CRC]
	Captures      []Capture
	// Waveform holds the global keys of the smflow extension, less their prefix.
	Waveform Object
	// Unsupported names the extensions that the file marks as needed.
	Unsupported []string

	// base is what the file's sample indices give to the dataset's first sample.
	base       int64
	fromSMFlow bool // its recorder
	// document is the file as read, for Annotate to carry over.
	document Object
}

// parse reads a .sigmf-meta file that is in memory; see [Read].
func parse(data []byte, visit visitor) (*Meta, error) {
	document, err := parseDocument(data)
	if err == nil && visit != nil {
		err = document.each("annotations", math.MaxInt, func(_ int, annotation json.RawMessage) error { return visit(annotation) })
	}
	if err != nil {
		return nil, err
	}
	delete(document, "annotations")
	return parseMeta(document)
}

func parseMeta(document Object) (*Meta, error) {
	if !document.has("global") {
		return nil, errors.New(`it has no "global" object, so it is not SigMF metadata`)
	}
	m := &Meta{document: document}
	if err := m.parseGlobal(fieldsOf(document["global"])); err != nil {
		return nil, fmt.Errorf("global: %w", err)
	}
	if err := m.parseCaptures(); err != nil {
		return nil, err
	}
	return m, nil
}

func (m *Meta) parseGlobal(g *fields) error {
	if err := checkVersion("SigMF", g.digits("core:version")); err != nil {
		return err
	}
	if g.err == nil && !g.has("core:datatype") {
		return errors.New(`core:datatype is missing; add it, as in "core:datatype": "cf32_le"`)
	}
	var ok bool
	if m.Type, ok = sample.Parse(g.text("core:datatype")); !ok {
		g.reject("core:datatype", `a SigMF datatype, such as "cf32_le", "ci16_le" or "cu8"`)
	}
	m.Channels = max(1, int(g.count("core:num_channels", 1, MaxChannels)))
	m.SampleRate = g.number("core:sample_rate", 0, 1e12)
	m.TrailingBytes = g.count("core:trailing_bytes", 0, maxBytes)
	m.base = g.count("core:offset", 0, math.MaxInt64/2)
	m.fromSMFlow = g.digits("core:recorder") == "smflow"
	m.MetadataOnly = g.digits("core:metadata_only") == "true"
	// A description of the wrong type is no reason to refuse the samples.
	_ = json.Unmarshal(g.Object["core:description"], &m.Description)
	_ = json.Unmarshal(g.Object["core:hw"], &m.Hardware)
	_ = json.Unmarshal(g.Object["core:collection"], &m.Collection)
	if m.Dataset = g.text("core:dataset"); m.Dataset != "" && !isFileName(m.Dataset) {
		g.reject("core:dataset", "the name of a file in the metadata's own folder, with no folder in it")
	}
	m.SHA512 = strings.ToLower(strings.TrimSpace(g.text("core:sha512")))
	if digest, err := hex.DecodeString(m.SHA512); m.SHA512 != "" && (err != nil || len(digest) != sha512.Size) {
		g.reject("core:sha512", "128 hexadecimal digits, or left out")
	}
	m.Waveform = Object{}
	for key, value := range g.Object {
		if name, ok := strings.CutPrefix(key, namespace+":"); ok {
			m.Waveform[name] = value
		}
	}
	_ = json.Unmarshal(m.Waveform[crcKey], &m.CRC) // a wrong one only costs time
	if delete(m.Waveform, crcKey); g.err != nil {
		return g.err
	}
	return m.parseExtensions(g.Object)
}

func (m *Meta) parseExtensions(global Object) error {
	// Before SigMF 1.0 this was an object, which names nothing that is needed.
	if !strings.HasPrefix(string(global["core:extensions"]), "[") {
		return nil
	}
	return global.each("core:extensions", MaxEntries, func(_ int, element json.RawMessage) error {
		extension := fieldsOf(element)
		name := extension.text("name")
		if name == namespace {
			return checkVersion("the smflow extension", extension.digits("version"))
		}
		if extension.digits("optional") == "false" {
			m.Unsupported = append(m.Unsupported, name)
		}
		return nil
	})
}

// isFileName reports whether name stays in its folder on every system.
func isFileName(name string) bool {
	return name != "" && name != "." && name != ".." &&
		!strings.ContainsFunc(name, func(r rune) bool { return r < ' ' || r == '/' || r == '\\' }) &&
		(len(name) < 2 || name[1] != ':')
}
