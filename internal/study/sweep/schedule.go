package sweep

// A point is a fixed series of batches, each one run of a fresh graph with the
// batch's number as its trial index. The series is part of what a seed means:
// changing it changes every count.
type schedule []stage

type stage struct{ batches, length int64 }

// stages start small, so that easy points stop soon, and grow until building a
// graph costs nothing beside running it. The last stage has no end.
var stages = schedule{
	{1, 1 << 13}, {1, 1 << 14}, {2, 1 << 15}, {2, 1 << 16}, {4, 1 << 17}, {6, 1 << 18}, {8, 1 << 19}, {16, 1 << 20},
	{256, 1 << 21}, {256, 1 << 22}, {256, 1 << 23}, {256, 1 << 24}, {256, 1 << 25}, {1 << 35, 1 << 26},
}

// deviceStages are few and long, since radios take seconds to open and lock.
var deviceStages = schedule{{1, 1 << 20}, {1, 1 << 22}, {1 << 36, 1 << 24}}

// pairedStages are many and nearly equal, since a paired interval comes from their spread.
var pairedStages = doubling(64, 1<<11, 1<<26)

// doubling returns stages of so many batches, each twice as long as the one before.
func doubling(batches, first, longest int64) (series schedule) {
	for length := first; length < longest; length *= 2 {
		series = append(series, stage{batches, length})
	}
	return append(series, stage{(1 << 61) / longest, longest})
}

// steeredStages grow by about a third of all before them, so that a point overshoots
// its rule by little. The first is longer, since it must show where the errors are.
func steeredStages(fade fadeSize) schedule {
	const (
		firstSymbols               = 1 << 20
		firstFades, mostFirstFades = 512, 1 << 16
		mostSymbols, mostNormals   = 1 << 24, 1 << 24 // the one bounds a batch's time, and the other its memory
		fewestFades                = 64
	)
	most := max(fewestFades, min(mostSymbols/fade.Symbols, mostNormals/fade.Normals))
	first := min(most, mostFirstFades, max(firstFades, firstSymbols/fade.Symbols))
	return append(schedule{{1, first * fade.Symbols}}, doubling(2, first/4*fade.Symbols, most*fade.Symbols)...)
}

// symbolsBefore returns the total length of the batches before this one.
func (series schedule) symbolsBefore(batch int64) (symbols int64) {
	for _, s := range series {
		n := min(batch, s.batches)
		symbols, batch = symbols+n*s.length, batch-n
	}
	return symbols
}

// batchesFor returns how many batches it takes to send that many symbols.
func (series schedule) batchesFor(symbols int64) (batches int64) {
	for _, s := range series {
		n := min(s.batches, (max(0, symbols)+s.length-1)/s.length)
		batches, symbols = batches+n, symbols-n*s.length
	}
	return batches
}

// batchLength cuts the last batch to fit the budget. Only a graph that keeps
// to a length of its own gets further than that.
func (series schedule) batchLength(batch, budget int64) int64 {
	start := series.symbolsBefore(batch)
	if start >= budget {
		return series[0].length
	}
	return min(budget, series.symbolsBefore(batch+1)) - start
}
