package sweep

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/study/provenance"
)

// input is a file that blocks read, as it was when the plan was made.
type input struct {
	info    fs.FileInfo
	excerpt string
}

// recordNeeds adds the files, devices and program that a point depends on.
func (p *Plan) recordNeeds(flow *flowfile.Flow) error {
	needs, sources := flow.Graph.Needs(), &p.blank.Sweep.Flowgraph.Sources
	if needs.Exclusive {
		p.serial, p.blank.Devices = "the flowgraph uses a device or a port", true
	}
	for _, path := range needs.Writes {
		if path == "-" {
			return errors.New("a block writes to standard output, where the results go; give it a file or remove it")
		}
		if path != os.DevNull {
			p.serial = "each writes " + path + " anew; it will hold only the last"
			p.files = append(p.files, path)
		}
	}
	for _, path := range needs.Reads {
		if _, known := p.inputs[path]; known {
			continue
		}
		info, statErr := os.Stat(path)
		if path == "-" || statErr == nil && !info.Mode().IsRegular() {
			return fmt.Errorf("a sweep reads its input many times, and %s is not a file; save the stream to one", path)
		}
		excerpt, err := provenance.Excerpt(path)
		if err = cmp.Or(err, statErr, sources.AddInput(path)); err != nil {
			return err
		}
		p.inputs[path], p.files = input{info, excerpt}, append(p.files, path)
	}
	for _, b := range flow.Blocks {
		block := flow.Graph.Block(b.Name)
		if _, launches := block.(flowfile.Launcher); launches {
			p.launches = true
		}
		if !provenance.Stock(block) {
			if err := sources.AddProgram(); err != nil {
				return err
			}
		}
	}
	return nil
}

// checkUnchanged keeps the counts of two versions of a file from being added up.
func (p *Plan) checkUnchanged(paths []string) error {
	for _, path := range paths {
		before := p.inputs[path].info
		if now, err := os.Stat(path); err != nil || now.Size() != before.Size() || !now.ModTime().Equal(before.ModTime()) {
			return fmt.Errorf("%s was changed while the sweep ran; restore it to resume, or start afresh", path)
		}
	}
	return nil
}

// Files lists the flowgraph's file, and those that its blocks read or write.
func (p *Plan) Files() []string { return p.files }

// CheckShards refuses a plan whose parts cannot run at the same time.
func (p *Plan) CheckShards() error {
	if p.serial == "" {
		return nil
	}
	return errors.New("this sweep cannot be split: its batches must run one at a time, since " + p.serial)
}
