package zmq

import (
	"context"
	"fmt"
	"net"
	"sync"
	"time"
)

const redialPause = 50 * time.Millisecond

// Options say what kind of socket an endpoint is.
type Options struct {
	Type string // pull, push, sub or pub
	Key  string // the topic, for sub and pub
	Bind bool
	// TurnedAway is told of each caller that a bound endpoint refused.
	TurnedAway func(error)
}

// Endpoint finds the peers at one address.
type Endpoint struct {
	Address
	options  Options
	ctx      context.Context
	cancel   context.CancelFunc
	listener net.Listener
	arrivals chan *Peer
	greeters sync.WaitGroup
}

// Open binds the address, if the options say so. It waits for nothing.
func Open(address Address, options Options) (*Endpoint, error) {
	e := &Endpoint{Address: address, options: options, arrivals: make(chan *Peer)}
	if options.Bind {
		var err error
		if e.listener, err = address.listen(); err != nil {
			return nil, fmt.Errorf("cannot bind %s; choose another address, or set bind = false if the other program binds it (%w)", address, err)
		}
	}
	e.ctx, e.cancel = context.WithCancel(context.Background())
	if options.Bind {
		e.greeters.Go(e.accept)
	}
	return e, nil
}

func (e *Endpoint) accept() {
	for {
		socket, err := e.listener.Accept()
		if err != nil {
			return
		}
		e.greeters.Go(func() {
			peer, err := greet(e.ctx, socket, e.options)
			if err == nil {
				select {
				case e.arrivals <- peer:
				case <-e.ctx.Done():
				}
			} else if e.ctx.Err() == nil {
				e.options.TurnedAway(fmt.Errorf("%s turned a caller away: %w", e, err))
			}
		})
	}
}

// Await returns the next peer. Its error is context.Canceled once the endpoint
// is closed.
func (e *Endpoint) Await(patience time.Duration) (*Peer, error) {
	ctx := e.ctx
	if patience != 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, patience)
		defer cancel()
	}
	for ctx.Err() == nil {
		var redial <-chan time.Time
		if !e.options.Bind {
			if socket, err := new(net.Dialer).DialContext(ctx, e.network, e.place); err == nil {
				return e.greetServer(socket)
			}
			redial = time.After(redialPause)
		}
		select {
		case peer := <-e.arrivals:
			return peer, nil
		case <-redial:
		case <-ctx.Done():
		}
	}
	switch {
	case e.ctx.Err() != nil:
		return nil, context.Canceled
	case e.options.Bind:
		return nil, fmt.Errorf("nothing connected to %s within %v; start the other program, or raise timeout", e, patience)
	}
	return nil, fmt.Errorf("nothing listened on %s within %v; start the other program, or raise timeout", e, patience)
}

func (e *Endpoint) greetServer(socket net.Conn) (*Peer, error) {
	peer, err := greet(e.ctx, socket, e.options)
	switch {
	case e.ctx.Err() != nil:
		return nil, context.Canceled
	case err != nil:
		return nil, fmt.Errorf("%s: %w", e, err)
	}
	return peer, nil
}

// Latecomer returns a peer that is already waiting, or nil.
func (e *Endpoint) Latecomer() *Peer {
	select {
	case peer := <-e.arrivals:
		return peer
	default:
		return nil
	}
}

// Close ends every connection and every wait. Any goroutine may call it, any
// number of times.
func (e *Endpoint) Close() {
	e.cancel()
	if e.listener != nil {
		_ = e.listener.Close()
	}
	e.greeters.Wait()
}
