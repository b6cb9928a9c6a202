package sweep

import (
	"math"
	"reflect"
	"slices"
	"strings"

	"github.com/smflow/smflow/blocks/channel"
	"github.com/smflow/smflow/blocks/coding"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/analysis/theory"
	"github.com/smflow/smflow/internal/config/param"
)

const anyParams = "*"

// idealBlocks are the types of block that theory knows, each with the parameters
// that may leave their defaults. Whatever is not listed rules theory out, so a
// new block or parameter can never draw a wrong curve. Frames, filters and a
// receiver's own estimates are allowed: the ideal link is what they aim at.
var idealBlocks = map[string]string{
	"rayleigh": "nr snr_db ebn0_db coherence seed",
	"channel":  "nr coherence seed",
	"noise":    "snr_db ebn0_db seed",
	"delay":    "samples",

	"bits": anyParams, "mapper": anyParams, "framer": "training gap", "pulse_shaper": anyParams,
	"matched_filter": anyParams, "sync": anyParams, "envelope": anyParams, "envelope_sync": anyParams, "estimator": anyParams,
	"ed-ml": anyParams, "ed-ml-exact": anyParams, "c-ml": anyParams, "mrc": anyParams, "counter": anyParams,
	"encoder": anyParams, "soft_detector": anyParams, "decoder": anyParams, "word_decoder": anyParams,
}

func isIdeal(blockType string, block graph.Block) bool {
	free, known := idealBlocks[blockType]
	value := reflect.ValueOf(block).Elem()
	return known && (free == anyParams || !slices.ContainsFunc(param.Fields(value.Type()), func(f param.Field) bool {
		return !slices.Contains(strings.Fields(free), f.Name) && !f.IsDefault(value.FieldByIndex(f.Index))
	}))
}

// modelOf returns the ideal link that the blocks upstream of a counter stand
// for, if they are one Rayleigh channel, one source of noise and one detector.
func modelOf(flow *flowfile.Flow, counter string) (theory.Link, bool) {
	link, ideal := idealLink(flow, counter)
	return link, ideal && !math.IsInf(link.SNRdB, 0)
}

func idealLink(flow *flowfile.Flow, counter string) (theory.Link, bool) {
	connections := flow.Graph.Connections()
	upstream := []string{counter}
	for i := 0; i < len(upstream); i++ {
		for _, c := range connections {
			if c.To == upstream[i] && !slices.Contains(upstream, c.From) {
				upstream = append(upstream, c.From)
			}
		}
	}
	var link theory.Link
	var snrDB float64
	var code theory.Code
	var softDetector string
	var convolutional bool // which is decoded in one pass
	var fades, noises, detectors int
	for _, b := range flow.Blocks {
		block := flow.Graph.Block(b.Name)
		if idler, can := block.(flowfile.Idler); !slices.Contains(upstream, b.Name) || can && idler.Idle() {
			continue
		}
		if !isIdeal(b.Type, block) {
			return link, false
		}
		switch block := block.(type) {
		case *channel.Rayleigh:
			snrDB, code.OneFade, fades, noises = block.SNRdB, block.Coherence == 0, fades+1, noises+1
		case *channel.Noise:
			snrDB, noises = block.SNRdB, noises+1
		case *channel.Channel:
			code.OneFade, fades = block.Coherence == 0, fades+1
		case *coding.Encoder:
			coded, _ := graph.Attr[stream.Coding](block.Out.Format())
			code.Rate, convolutional = coded.Rate, strings.HasPrefix(coded.Name, "conv-")
		case *coding.Decoder:
			code.Iterative = block.Passes > 1
			continue
		case *coding.SoftDetector:
			softDetector = block.Detector
			continue
		}
		for _, c := range connections {
			if in := graph.Output[stream.Observation](flow.Graph, c.From, c.FromPort); c.To == b.Name && in != nil {
				reception, err := stream.ReceptionOf(in.Format(), c.ToPort)
				var known bool
				if link, known = theory.LinkOf(reception.Alphabet, reception.NR); err != nil || !known {
					return link, false
				}
				link.Detector, detectors = b.Type, detectors+1
			}
		}
	}
	if softDetector != "" && (softDetector == "c-ml") == (link.Detector == "c-ml") {
		link.Code = code
		link.Code.Iterative = code.Iterative && !convolutional
	}
	return link.At(snrDB), fades == 1 && noises == 1 && detectors == 1
}
