package array

import (
	"fmt"
	"math"
	"slices"
	"sort"
)

// A channel's scales are numbered from 0. Each takes the stored value or the
// output of an earlier one, and the last gives the channel's value.

// tdmsRawInput is the number of the stored value, as an input of a scale.
const tdmsRawInput = math.MaxUint32

// tdmsScale is a function of the stored value.
type tdmsScale struct {
	apply    func(float64) float64
	straight bool
}

// scaleCount returns how many scales an object gives that are still to be applied.
func (o *tdmsObject) scaleCount() (count int) {
	if o.texts["NI_Scaling_Status"] == "scaled" {
		return 0
	}
	if stated, ok := o.numbers["NI_Number_Of_Scales"]; ok {
		return int(min(stated, maxTDMSProperties))
	}
	for index := range maxTDMSTexts {
		if o.scaleType(index) != "" {
			count = index + 1
		}
	}
	return count
}

func (o *tdmsObject) scaleType(index int) string {
	if _, ok := o.numbers[fmt.Sprintf("NI_Scale[%d]_Linear_Slope", index)]; ok && o.texts[fmt.Sprintf("NI_Scale[%d]_Scale_Type", index)] == "" {
		return "Linear"
	}
	return o.texts[fmt.Sprintf("NI_Scale[%d]_Scale_Type", index)]
}

// scale builds the scale of an index from those before it. It has no function if it cannot be applied.
func (o *tdmsObject) scale(index int, earlier []tdmsScale) tdmsScale {
	kind, complete := o.scaleType(index), true
	key := func(name string) string { return fmt.Sprintf("NI_Scale[%d]_%s_%s", index, kind, name) }
	number := func(name string) float64 {
		value, ok := o.numbers[key(name)]
		complete = complete && ok
		return value
	}
	list := func(name string, usualSize float64) (values []float64) {
		size, stated := o.numbers[key(name+"_Size")]
		if !stated {
			size = usualSize
		}
		for i := 0; float64(i) < size && complete; i++ {
			values = append(values, number(fmt.Sprintf("%s[%d]", name, i)))
		}
		return values
	}
	input := tdmsScale{func(x float64) float64 { return x }, true}
	// Some writers store the raw input's number as -1.
	if source, ok := o.numbers[key("Input_Source")]; ok && source != tdmsRawInput && source != -1 {
		if !(source >= 0 && source < float64(index)) || earlier[int(source)].apply == nil {
			return tdmsScale{}
		}
		input = earlier[int(source)]
	}
	var f func(float64) float64
	switch kind {
	case "AdvancedAPI":
		return input
	case "Linear":
		f = polynomial([]float64{o.numbers[key("Y_Intercept")], number("Slope")})
	case "Polynomial":
		f = polynomial(list("Coefficients", 4))
	case "Table":
		f = interpolation(list("Pre_Scaled_Values", 0), list("Scaled_Values", 0))
	}
	if f == nil || !complete {
		return tdmsScale{}
	}
	return tdmsScale{func(x float64) float64 { return f(input.apply(x)) }, input.straight && kind == "Linear"}
}

// polynomial has its constant term first.
func polynomial(coefficients []float64) func(float64) float64 {
	return func(x float64) (y float64) {
		for _, c := range slices.Backward(coefficients) {
			y = y*x + c
		}
		return y
	}
}

// interpolation joins points by straight lines, and is level beyond them. It is nil unless xs are in order.
func interpolation(xs, ys []float64) func(float64) float64 {
	if !slices.IsSorted(xs) {
		slices.Reverse(xs)
		slices.Reverse(ys)
	}
	if len(xs) == 0 || len(xs) != len(ys) || !slices.IsSorted(xs) {
		return nil
	}
	return func(x float64) float64 {
		i := sort.SearchFloat64s(xs, x)
		if i == 0 || i == len(xs) {
			return ys[max(0, i-1)]
		}
		return ys[i-1] + (ys[i]-ys[i-1])*(x-xs[i-1])/(xs[i]-xs[i-1])
	}
}

// scaled applies the scales of the first of a channel, its group and the file that has any.
func (p *tdmsParser) scaled(a Array, owners []*tdmsObject) Array {
	i := slices.IndexFunc(owners, func(o *tdmsObject) bool { return o.scaleCount() > 0 })
	if i < 0 {
		return a
	}
	var scales []tdmsScale
	for index := range owners[i].scaleCount() {
		scales = append(scales, owners[i].scale(index, scales))
	}
	switch last := scales[len(scales)-1]; {
	case last.straight && (!a.Type.Complex || last.apply(0) == 0):
		a.Parts[0].Scale = &Scale{last.apply(1) - last.apply(0), last.apply(0)}
		a.Type.Kind, a.Type.Width, a.Type.BigEndian = double.Kind, double.Width, false
	case last.apply != nil && !a.Type.Complex:
		a = a.mapped(last.apply)
	default:
		p.file.warnf("gives %s a scale of the type %.20q, which is not applied; write scaled data, with LabVIEW's TDMS Write",
			QuoteNames([]string{a.Name}), owners[i].scaleType(len(scales)-1))
	}
	return a
}
