package uhd

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"reflect"
	"strings"
	"sync"

	"github.com/ebitengine/purego"
)

// libraryVariable names the environment variable that overrides the search.
const libraryVariable = "SMFLOW_LIBUHD"

// library is a loaded libuhd.
type library struct {
	commonCalls
	rx, tx sideCalls

	// The C API looks every usrpHandle up in one unlocked map, which Make and
	// Free change.
	devices sync.RWMutex
}

var load = sync.OnceValues(func() (*library, error) {
	// UHD prints a banner, and a letter for each fault that the blocks count anyway.
	for name, value := range map[string]string{"UHD_LOG_CONSOLE_LEVEL": "warning", "UHD_LOG_FASTPATH_DISABLE": "1"} {
		if _, set := os.LookupEnv(name); !set {
			if err := os.Setenv(name, value); err != nil {
				return nil, err
			}
		}
	}
	if path := os.Getenv(libraryVariable); path != "" {
		return loadFirst([]string{path})
	}
	return loadFirst(libraryCandidates())
})

// loadFirst binds the first of the files that can be loaded.
func loadFirst(paths []string) (*library, error) {
	var reason error
	for _, path := range paths {
		handle, err := openLibrary(path)
		if err != nil {
			reason = err
			continue
		}
		lib := new(library)
		err = bind(&lib.commonCalls, handle, "")
		if err == nil {
			err = errors.Join(bind(&lib.rx, handle, "rx"), bind(&lib.tx, handle, "tx"))
		}
		if err != nil {
			return nil, fmt.Errorf("%s is not UHD 4 with its C API (%w): install that, or set %s to its path", path, err, libraryVariable)
		}
		return lib, nil
	}
	return nil, fmt.Errorf("USRPs need the UHD library, which cannot be loaded (%w): install it "+
		"(Debian and Ubuntu: apt install uhd-host; macOS: brew install uhd; Windows: Ettus's installer) "+
		"or set %s to its path; the device arguments \"sim\" need neither library nor radio", reason, libraryVariable)
}

func symbolName(field reflect.StructField, side string) string {
	return "uhd_" + strings.Replace(field.Tag.Get("c"), "*", side, 1)
}

func bind[T commonCalls | sideCalls](calls *T, handle uintptr, side string) error {
	for field, value := range reflect.ValueOf(calls).Elem().Fields() {
		name := symbolName(field, side)
		address, err := findSymbol(handle, name)
		if err != nil {
			return fmt.Errorf("it lacks %s", name)
		}
		purego.RegisterFunc(value.Addr().Interface(), address)
	}
	return nil
}

// text returns the string that read writes into a buffer.
func text(read func(out []byte, size uint) status) (string, status) {
	buffer := make([]byte, 2048)
	code := read(buffer, uint(len(buffer)-1))
	return string(buffer[:bytes.IndexByte(buffer, 0)]), code
}

// failure turns a status into an error, with the message that lastError gives.
func failure(code status, lastError func(out []byte, size uint) status) error {
	if code == 0 {
		return nil
	}
	message, _ := text(lastError)
	// Any call that succeeds, on any thread, resets the global message to this.
	if message == "" || message == "None" {
		return fmt.Errorf("UHD error %d", code)
	}
	return errors.New("UHD: " + strings.Join(strings.Fields(message), " "))
}

// check is for calls that have no handle to keep their error in.
func (l *library) check(code status) error { return failure(code, l.LastError) }

// stringList returns the strings that fill puts in a vector.
func (l *library) stringList(fill func(*stringVector) error) ([]string, error) {
	var vector stringVector
	if err := l.check(l.MakeStrings(&vector)); err != nil {
		return nil, err
	}
	defer l.FreeStrings(&vector)
	if err := fill(&vector); err != nil {
		return nil, err
	}
	var count uint
	if err := l.check(l.StringCount(vector, &count)); err != nil {
		return nil, err
	}
	list := make([]string, count)
	for i := range count {
		item, code := text(func(out []byte, size uint) status { return l.StringAt(vector, i, out, size) })
		if err := l.check(code); err != nil {
			return nil, err
		}
		list[i] = item
	}
	return list, nil
}

func cString(s string) *byte { return &append([]byte(s), 0)[0] }
