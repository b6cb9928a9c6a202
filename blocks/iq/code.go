package iq

import (
	"bytes"
	"encoding/json"
	"fmt"
	"path/filepath"
	"sync"

	"github.com/smflow/smflow/internal/io/iqfile/sigmf"
	"github.com/smflow/smflow/internal/phy/fec"
)

// setCode stores a code's name. A frame's header has room only for the digest
// of a user's own matrix, so the recording carries all of that.
func setCode(w sigmf.Object, code *fec.Code) {
	if code.ID&fec.AlistFlag == 0 {
		sigmf.Set(w, "code", code.Name)
		delete(w, "alist")
		return
	}
	sigmf.Set(w, "code", filepath.Base(code.Name))
	sigmf.Set(w, "alist", code.LDPC.Alist())
}

// latestAlist spares each batch of a sweep the seconds that preparing a code can take.
var latestAlist struct {
	sync.Mutex
	value json.RawMessage
	code  *fec.Code
}

// ownCode returns the code whose matrix a recording carries, or nil.
func ownCode(w sigmf.Object) (*fec.Code, error) {
	value, ok := w["alist"]
	if !ok {
		return nil, nil
	}
	latestAlist.Lock()
	defer latestAlist.Unlock()
	if bytes.Equal(value, latestAlist.value) {
		return latestAlist.code, nil
	}
	var text string
	if json.Unmarshal(value, &text) != nil {
		return nil, fmt.Errorf("smflow:alist in its metadata is %.40s; it should be the text of an alist file", value)
	}
	code, err := fec.ParseAlist("the recording's alist", text)
	if err != nil {
		return nil, fmt.Errorf("smflow:alist in its metadata: %w", err)
	}
	latestAlist.value, latestAlist.code = value, code
	return code, nil
}
