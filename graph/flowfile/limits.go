package flowfile

// formatVersion is the newest version of the file format that this package reads.
const formatVersion = 1

// Input past these limits is refused before it costs time or memory.
const (
	maxFileBytes   = 1 << 20
	maxKeys        = 8192 // in one file
	maxKeyBytes    = 1024 // of one key with its dots, or one table header
	maxNameRunes   = 64
	maxNesting     = 16      // of brackets, of dotted keys, and of flowgraphs within flowgraphs
	maxListValues  = 1 << 16 // in one value, once its variables are filled in
	maxTotalValues = 1 << 20 // in all parameters
	maxValueLines  = 256     // of one variable that is copied out of a group
	maxBlocks      = 1024    // those within parts included, and the parts themselves
	maxConnections = 4096
	maxFaults      = 100
)
