package cli

import (
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/smflow/smflow/graph/flowfile"
)

// recordingExtension matches the files that only IQ samples go into.
var recordingExtension = regexp.MustCompile(`(?i)^\.(sigmf(-\w+)?|c[fiu]\d+|sc\d+|cfile|wav)$`)

// sinkOf reads one --save flag.
func sinkOf(flag string) (flowfile.Sink, error) {
	from, path, _ := strings.Cut(flag, "=")
	if from, path = strings.TrimSpace(from), strings.TrimSpace(path); from == "" || path == "" {
		return flowfile.Sink{}, usagef("--save %s: write BLOCK=FILE or BLOCK.PORT=FILE, as in --save detector=decisions.npz", flag)
	}
	sink := flowfile.Sink{From: from, Type: "save", Source: "--save " + flag, Params: []flowfile.Setting{{Name: "path", Value: strconv.Quote(path)}}}
	if recordingExtension.MatchString(filepath.Ext(path)) {
		sink.Type = "file_sink"
	}
	return sink, nil
}
