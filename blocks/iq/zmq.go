package iq

import (
	"slices"
	"sync"
	"time"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/io/zmq"
)

// zmqSockets is what the ZeroMQ source and sink have in common.
type zmqSockets struct {
	Address []string `param:"address" required:"true" help:"tcp://host:port or ipc://path: one for each antenna, or one for all as vectors"`
	Key     string   `param:"key" help:"the topic of a pub or sub socket, as in GNU Radio's Filter Key"`
	Timeout float64  `param:"timeout" default:"60" min:"0" max:"1e6" help:"the most seconds to wait for the other program; 0 for no limit"`

	env       *graph.Env
	addresses []zmq.Address
	options   zmq.Options
	endpoints []*zmq.Endpoint
}

func (z *zmqSockets) setup(env *graph.Env, socket string, bind bool) error {
	env.Exclusive()
	env.WaitsOutside()
	z.env, z.addresses = env, nil
	z.options = zmq.Options{Type: socket, Key: z.Key, Bind: bind, TurnedAway: func(err error) { env.Notef("%v", err) }}
	if z.Key != "" && socket != "pub" && socket != "sub" {
		return graph.BadParam("key", "a %s socket has no key; leave it out, or use pub and sub", socket)
	}
	for _, text := range z.Address {
		address, err := zmq.ParseAddress(text)
		switch {
		case err != nil:
			return graph.BadParam("address", "%v", err)
		case slices.Contains(z.addresses, address):
			return graph.BadParam("address", "lists %s twice; give each antenna its own", address)
		case bind && !address.Local():
			env.Notef("%s is open to other machines, with no password and no encryption", address)
		}
		z.addresses = append(z.addresses, address)
	}
	return nil
}

// perAddress returns how many of the antennas each address carries.
func (z *zmqSockets) perAddress(antennas int) (int, error) {
	if antennas%len(z.Address) != 0 {
		return 0, graph.BadParam("address", "has %d entries for %d antennas; give one for each antenna, or one for all", len(z.Address), antennas)
	}
	return antennas / len(z.Address), nil
}

func (z *zmqSockets) patience() time.Duration { return time.Duration(z.Timeout * float64(time.Second)) }

func (z *zmqSockets) open() error {
	for _, address := range z.addresses {
		endpoint, err := zmq.Open(address, z.options)
		if err != nil {
			z.hangUp()
			return err
		}
		z.endpoints = append(z.endpoints, endpoint)
	}
	return nil
}

func (z *zmqSockets) hangUp() {
	for _, endpoint := range z.endpoints {
		endpoint.Close()
	}
}

// awaitPeers returns a peer for each address, whatever order they come in.
func (z *zmqSockets) awaitPeers() ([]*zmq.Peer, error) {
	const longEnoughToWonder = time.Second
	peers := make([]*zmq.Peer, len(z.endpoints))
	var waits sync.WaitGroup
	var once sync.Once
	var failure error
	for i, endpoint := range z.endpoints {
		waits.Go(func() {
			defer time.AfterFunc(longEnoughToWonder, func() { z.env.Notef("waiting for the other program at %s", endpoint) }).Stop()
			var err error
			if peers[i], err = endpoint.Await(z.patience()); err != nil {
				once.Do(func() { failure = err })
				z.hangUp()
			}
		})
	}
	waits.Wait()
	return peers, failure
}
