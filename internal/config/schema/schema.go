// Package schema describes flowgraph files as a JSON Schema, for editors.
package schema

import (
	"math"
	"reflect"
	"strconv"

	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/config/catalog"
	"github.com/smflow/smflow/internal/config/param"
)

// Schema is as much of JSON Schema, draft 7, as flowgraphs need.
type Schema struct {
	Dialect     string             `json:"$schema,omitempty"`
	Title       string             `json:"title,omitempty"`
	Description string             `json:"description,omitempty"`
	Type        string             `json:"type,omitempty"`
	Const       any                `json:"const,omitempty"`
	Default     any                `json:"default,omitempty"`
	Enum        []any              `json:"enum,omitempty"`
	Pattern     string             `json:"pattern,omitempty"`
	Minimum     *float64           `json:"minimum,omitempty"`
	Maximum     *float64           `json:"maximum,omitempty"`
	Items       *Schema            `json:"items,omitempty"`
	Required    []string           `json:"required,omitempty"`
	Properties  map[string]*Schema `json:"properties,omitempty"`
	Others      any                `json:"additionalProperties,omitempty"` // false, or a *Schema
	AnyOf       []*Schema          `json:"anyOf,omitempty"`
	AllOf       []*Schema          `json:"allOf,omitempty"`
	If          *Schema            `json:"if,omitempty"`
	Then        *Schema            `json:"then,omitempty"`
}

var (
	text      = &Schema{Type: "string"}
	oneOrMore = &Schema{AnyOf: []*Schema{text, {Type: "array", Items: text}}}
	variable  = &Schema{Type: "string", Pattern: `^\$[^$]`}
)

// Flowgraph describes a file that can use every registered block, and the
// given flowgraphs as parts.
func Flowgraph(parts []*flowfile.File) *Schema {
	return &Schema{
		Dialect: "http://json-schema.org/draft-07/schema#", Title: "smflow flowgraph",
		Type: "object", Required: []string{"version", "blocks"}, Others: false,
		Properties: map[string]*Schema{
			"version":     {Const: 1, Description: "The version of the file format."},
			"description": {Type: "string", Description: "What the flowgraph does, in one line."},
			"use":         {AnyOf: oneOrMore.AnyOf, Description: "Groups of variables to share: shipped names, or paths."},
			"connect": {Type: "array", Items: &Schema{Type: "string", Pattern: "->"},
				Description: `Chains such as "a -> b -> c.port". It must stand above the first table.`},
			"vars":    {Type: "object", Description: `Variables, which parameters use as "$name" and --set overrides.`},
			"inputs":  {Type: "object", Others: oneOrMore, Description: `The inputs of a part, as name = "block.port".`},
			"outputs": {Type: "object", Others: text, Description: `The outputs of a part, as name = "block.port".`},
			"blocks":  {Type: "object", Others: block(parts), Description: "A table for each block."},
		},
	}
}

func block(parts []*flowfile.File) *Schema {
	kind := &Schema{Description: "A type of block, a shipped flowgraph, or the path of a flowgraph file.",
		AnyOf: []*Schema{variable, {Type: "string", Pattern: `\.toml$|[/\\]`}}}
	s := &Schema{Type: "object", Required: []string{"type"}, Properties: map[string]*Schema{"type": kind}}
	add := func(name, summary string, then *Schema) {
		kind.AnyOf = append(kind.AnyOf, &Schema{Const: name, Description: summary})
		then.Properties["type"] = text
		if then.Properties["take"] == nil {
			then.Properties["take"] = &Schema{AnyOf: oneOrMore.AnyOf, Description: "Variables, or groups of them, for the parameters of the same names."}
		}
		s.AllOf = append(s.AllOf, &Schema{If: &Schema{Required: s.Required, Properties: map[string]*Schema{"type": {Const: name}}}, Then: then})
	}
	for _, t := range catalog.All() {
		then := &Schema{Properties: map[string]*Schema{}, Others: false}
		for _, f := range t.Params {
			p := value(f, f.Type)
			if p.Description = f.Help; f.Required {
				then.Required = append(then.Required, f.Name)
			} else {
				p.Default = t.Default(f).Plain()
			}
			then.Properties[f.Name] = p
		}
		if then.Required != nil { // take may bring them
			then.AnyOf, then.Required = []*Schema{{Required: then.Required}, {Required: []string{"take"}}}, nil
		}
		add(t.Name, t.Summary, then)
	}
	for _, part := range parts {
		// Any other key must be a table that reaches a block within the part.
		then := &Schema{Properties: map[string]*Schema{}, Others: &Schema{Type: "object"}}
		for _, v := range part.Vars() {
			then.Properties[v.Name] = &Schema{Description: "Unless set, this file's variable of the same name, or else " + v.Value + "."}
		}
		add(part.Name(), part.Description(), then)
	}
	return s
}

// value describes what a field of type t takes.
func value(f param.Field, t reflect.Type) *Schema {
	var s Schema
	switch zero := reflect.Zero(t); {
	case t.Kind() == reflect.Slice:
		element := value(f, t.Elem())
		return &Schema{AnyOf: append([]*Schema{{Type: "array", Items: element}}, element.AnyOf...)}
	case zero.CanComplex():
		return &Schema{AnyOf: []*Schema{{Type: "number"}, text}}
	case t.Kind() == reflect.Bool:
		s.Type = "boolean"
	case t.Kind() == reflect.String:
		s.Type = "string"
		for _, choice := range f.Choices {
			s.Enum = append(s.Enum, choice)
		}
	case zero.CanFloat():
		s = Schema{Type: "number", Minimum: finite(f.Min), Maximum: finite(f.Max)}
		if f.Max != "" && s.Maximum == nil || f.Min != "" && s.Minimum == nil {
			// JSON has no infinity, so a converter makes it a string or null.
			return &Schema{AnyOf: []*Schema{&s, {Enum: []any{"inf", "-inf", nil}}, variable}}
		}
	default:
		s = Schema{Type: "integer", Minimum: finite(f.Min), Maximum: finite(f.Max)}
		for n := 1.0; f.PowerOfTwo && s.Maximum != nil && n <= *s.Maximum; n *= 2 {
			if s.Minimum == nil || n >= *s.Minimum {
				s.Enum = append(s.Enum, n)
			}
		}
	}
	return &Schema{AnyOf: []*Schema{&s, variable}}
}

func finite(limit string) *float64 {
	x, err := strconv.ParseFloat(limit, 64)
	if err != nil || math.IsInf(x, 0) {
		return nil
	}
	return &x
}
