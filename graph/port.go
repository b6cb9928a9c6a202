package graph

import (
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
)

// Port describes one input or output of a block.
type Port struct {
	Name     string
	Help     string
	Item     reflect.Type
	Input    bool
	Optional bool
	// Backward, from the tag backward:"true", lets a connection to the port close
	// a loop. Its block primes the loop, by sending before it reads. Such an input
	// has no format in the block's first Setup.
	Backward bool
}

// port is the part of an In or Out that does not depend on its item type.
type port struct {
	Port
	node   *node
	links  []*link
	format Format
	items  atomic.Int64
	// follows marks an input that is read through [Follow].
	follows bool
	// first marks the input by whose items the block's changes are timed.
	first bool
	// promises marks an output that may send them, and takesPromises an input that can read them.
	promises      bool
	takesPromises atomic.Bool
	passesTo      atomic.Pointer[port] // the output that gets an input's chunks unopened
	// changeTag waits for the next chunk that an output sends.
	changeTag *Tag
}

func (p *port) setFormat(f Format) {
	// Once items flow, readers rely on the format that they were given.
	if p.node == nil || !p.node.live.adjusting {
		p.format = f
	}
}

// endpoint is implemented by pointers to In, Out, AnyIn and AnyOut.
type endpoint interface {
	base() *port
	describe() (item reflect.Type, input bool)
	// accept connects an input to out, if that is an output of its item type.
	accept(out endpoint) bool
	finish()
}

// Ports lists a block's ports in the order of their declaration.
func Ports(b Block) []Port {
	var ports []Port
	for _, e := range endpoints(b) {
		ports = append(ports, e.base().Port)
	}
	return ports
}

func endpoints(b Block) []endpoint {
	var found []endpoint
	for field, e := range fieldsOf[endpoint](b) {
		p := e.base()
		p.Name = field.Tag.Get("port")
		if p.Name == "" {
			p.Name = strings.ToLower(field.Name)
		}
		p.Help = field.Tag.Get("help")
		p.Optional = field.Tag.Get("optional") == "true"
		p.Backward = field.Tag.Get("backward") == "true"
		p.follows = field.Tag.Get("follows") == "true"
		p.Item, p.Input = e.describe()
		found = append(found, e)
	}
	return found
}

// fieldsOf yields the block's exported fields whose addresses implement I.
func fieldsOf[I any](b Block) func(func(reflect.StructField, I) bool) {
	return func(yield func(reflect.StructField, I) bool) {
		v := reflect.ValueOf(b)
		if v.Kind() != reflect.Pointer || v.Elem().Kind() != reflect.Struct {
			return
		}
		for _, field := range exportedFields(v.Elem().Type()) {
			value, err := v.Elem().FieldByIndexErr(field.Index)
			if err != nil {
				continue
			}
			if i, ok := value.Addr().Interface().(I); ok && !yield(field, i) {
				return
			}
		}
	}
}

// knownFields spares a sweep from listing the same fields for each of its batches.
var knownFields sync.Map // reflect.Type to []reflect.StructField

func exportedFields(t reflect.Type) []reflect.StructField {
	fields, ok := knownFields.Load(t)
	if !ok {
		exported := slices.DeleteFunc(reflect.VisibleFields(t), func(f reflect.StructField) bool { return !f.IsExported() })
		fields, _ = knownFields.LoadOrStore(t, exported)
	}
	return fields.([]reflect.StructField)
}

// Connect feeds in from out. An output may feed any number of inputs.
func Connect[T any](out *Out[T], in *In[T]) {
	c := newConnection[T](&out.port, &in.port)
	out.connections = append(out.connections, c)
	// Followers are served first, so that they have whatever another reader has.
	if last := len(out.connections) - 1; in.port.follows {
		copy(out.connections[1:], out.connections[:last])
		out.connections[0] = c
	}
	out.port.links = append(out.port.links, &c.link)
	in.connection = c
	in.port.links = append(in.port.links, &c.link)
}

func (p *port) String() string { return p.node.name + "." + p.Name }
