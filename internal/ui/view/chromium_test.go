package view

import (
	"bufio"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dev/testenv"
)

// chromium is a headless browser, driven over pipes so that it opens no port.
type chromium struct {
	commands, answers *os.File
	reader            *bufio.Reader
	lastID            int
	// complaints are uncaught exceptions, and errors that reached the console.
	complaints []string
}

func startChromium(t *testing.T) *chromium {
	if testing.Short() {
		t.Skip("starts a browser")
	}
	program := testenv.Program(t, "chromium", "chromium")
	// Not t.TempDir, which fails the test if a helper process writes a last file.
	profile, err := os.MkdirTemp("", "smflow-chromium")
	require.NoError(t, err)
	cmd := exec.Command(program, "--headless", "--remote-debugging-pipe", "--user-data-dir="+profile, "--window-size=1360,1000",
		"--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update",
		"--disable-sync", "--disable-dev-shm-usage", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
	if os.Geteuid() == 0 {
		cmd.Args = append(cmd.Args, "--no-sandbox") // it will not start as root otherwise
	}
	theirCommands, commands, err := os.Pipe()
	require.NoError(t, err)
	answers, theirAnswers, err := os.Pipe()
	require.NoError(t, err)
	cmd.ExtraFiles = []*os.File{theirCommands, theirAnswers}
	require.NoError(t, errors.Join(cmd.Start(), theirCommands.Close(), theirAnswers.Close()))
	t.Cleanup(func() {
		_ = commands.Close() // which makes it quit
		defer time.AfterFunc(20*time.Second, func() { _ = cmd.Process.Kill() }).Stop()
		_ = errors.Join(answers.Close(), cmd.Wait(), os.RemoveAll(profile))
	})
	return &chromium{commands: commands, answers: answers, reader: bufio.NewReader(answers)}
}

type params = map[string]any

// tab is one page of the browser.
type tab struct {
	*chromium
	t               *testing.T
	target, session string
}

// call sends one command of the DevTools protocol, and waits for its answer.
func (p *tab) call(method string, arguments params, result any) error {
	p.t.Helper()
	p.lastID++
	command := params{"id": p.lastID, "method": method, "params": arguments}
	if p.session != "" {
		command["sessionId"] = p.session
	}
	text, err := json.Marshal(command)
	require.NoError(p.t, err)
	_, err = p.commands.Write(append(text, 0))
	require.NoError(p.t, errors.Join(err, p.answers.SetReadDeadline(time.Now().Add(patience))))
	for {
		text, err := p.reader.ReadBytes(0)
		require.NoError(p.t, err, method)
		var message struct {
			ID                    int
			Method                string
			Params, Result, Error json.RawMessage
		}
		require.NoError(p.t, json.Unmarshal(text[:len(text)-1], &message))
		switch {
		case message.Method == "Runtime.exceptionThrown" || message.Method == "Log.entryAdded" && isError(message.Params):
			p.complaints = append(p.complaints, string(message.Params))
		case message.ID != p.lastID:
		case message.Error != nil:
			return errors.New(method + ": " + string(message.Error))
		case result == nil:
			return nil
		default:
			return json.Unmarshal(message.Result, result)
		}
	}
}

func isError(logged json.RawMessage) bool {
	var event struct{ Entry struct{ Level string } }
	return json.Unmarshal(logged, &event) != nil || event.Entry.Level == "error"
}

func (p *tab) do(method string, arguments params) {
	p.t.Helper()
	require.NoError(p.t, p.call(method, arguments, nil))
}

func (c *chromium) open(t *testing.T, url string) *tab {
	t.Helper()
	p := &tab{chromium: c, t: t}
	var made struct{ TargetID, SessionID string }
	require.NoError(t, p.call("Target.createTarget", params{"url": "about:blank"}, &made))
	require.NoError(t, p.call("Target.attachToTarget", params{"targetId": made.TargetID, "flatten": true}, &made))
	p.target, p.session, c.complaints = made.TargetID, made.SessionID, nil
	t.Cleanup(p.close)
	p.do("Runtime.enable", params{})
	p.do("Log.enable", params{})
	p.do("Page.navigate", params{"url": url})
	return p
}

func (p *tab) close() {
	if p.session != "" {
		p.session = ""
		p.do("Target.closeTarget", params{"targetId": p.target})
	}
}

// try returns the value of a JavaScript expression as text.
func (p *tab) try(expression string) (string, error) {
	p.t.Helper()
	var answer struct {
		Result           struct{ Value string }
		ExceptionDetails json.RawMessage
	}
	const prelude = "const $ = (s) => document.querySelector(s), $$ = (s) => [...document.querySelectorAll(s)];"
	err := p.call("Runtime.evaluate", params{
		"expression": "(async () => {" + prelude + "return String(await (" + expression + "))})()", "awaitPromise": true,
	}, &answer)
	if err == nil && answer.ExceptionDetails != nil {
		err = errors.New(string(answer.ExceptionDetails))
	}
	return answer.Result.Value, err
}

func (p *tab) eval(expression string) string {
	p.t.Helper()
	value, err := p.try(expression)
	require.NoError(p.t, err, expression)
	return value
}

// await waits for an expression to have a value, through loads and reloads.
func (p *tab) await(expression, want string) {
	p.t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(50 * time.Millisecond) {
		got, err := p.try(expression)
		if err == nil && got == want {
			return
		}
		require.True(p.t, time.Now().Before(deadline), "%s is %q, not %q; %v %q", expression, got, want, err, p.complaints)
	}
}

// click uses the mouse, so the element must be where a user can hit it.
func (p *tab) click(selector string) {
	p.t.Helper()
	p.eval("$(`" + selector + "`).scrollIntoView({block: 'center'})")
	var box struct{ X, Y, Width, Height float64 }
	require.NoError(p.t, json.Unmarshal([]byte(p.eval("JSON.stringify($(`"+selector+"`).getBoundingClientRect())")), &box))
	for _, kind := range []string{"mousePressed", "mouseReleased"} {
		p.do("Input.dispatchMouseEvent", params{"type": kind, "button": "left", "clickCount": 1, "x": box.X + box.Width/2, "y": box.Y + box.Height/2})
	}
}
