package cli

import (
	// Each of these registers its blocks.
	_ "github.com/smflow/smflow/blocks/basic"
	_ "github.com/smflow/smflow/blocks/channel"
	_ "github.com/smflow/smflow/blocks/coding"
	_ "github.com/smflow/smflow/blocks/impair"
	_ "github.com/smflow/smflow/blocks/iq"
	_ "github.com/smflow/smflow/blocks/pipe"
	_ "github.com/smflow/smflow/blocks/radio"
	_ "github.com/smflow/smflow/blocks/rx"
	_ "github.com/smflow/smflow/blocks/transfer"
	_ "github.com/smflow/smflow/blocks/tx"
)
