// Command own-link is smflow with five more blocks, each of which takes the place
// of a stock one in a waveform link:
//
//	own-link run loopback --set tx.framer.type=pilot-framer
//	own-link run loopback --set rx.sync.type=cable-sync --set delay.samples=96
//	own-link run loopback --set rx.estimator.type=mean-estimator
//	own-link run loopback --set code=repeat-3
//	own-link run loopback --set ber.type=frame-counter
//
// They are as simple as can be. What they know of the frame, they learn from the stream.
package main

import (
	"github.com/smflow/smflow/blocks/coding"
	"github.com/smflow/smflow/cli"
	"github.com/smflow/smflow/graph/flowfile"
)

func main() {
	flowfile.Register[pilotFramer]("pilot-framer", "Puts a chirp from each antenna before the payload")
	flowfile.Register[cableSync]("cable-sync", "Finds the first frame, and counts on from it")
	flowfile.Register[meanEstimator]("mean-estimator", "Averages each antenna's training")
	flowfile.Register[frameCounter]("frame-counter", "Counts errors, and the frames that have none")
	coding.RegisterCode("repeat-3", repetition{})
	cli.Main()
}
