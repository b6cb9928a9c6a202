package view

import (
	"crypto/subtle"
	"net/http"
	"net/url"
	"strings"
)

// sameOriginOnly refuses what other web sites can make a browser send: a
// request from their own pages, or one to a name of theirs that they have
// pointed at this machine.
func sameOriginOnly(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "same-origin")
		header.Set("Cache-Control", "no-store")
		// Any port will do, since an SSH tunnel may change it.
		host := (&url.URL{Host: r.Host}).Hostname()
		origin, site := r.Header.Get("Origin"), r.Header.Get("Sec-Fetch-Site")
		switch {
		case !isLoopback(host):
			http.Error(w, "smflow answers only as 127.0.0.1 or localhost; from another machine, use an SSH tunnel", http.StatusForbidden)
		case origin != "" && origin != "http://"+r.Host, site != "" && site != "same-origin" && site != "none":
			http.Error(w, "smflow does not answer other sites; paste its address into the address bar", http.StatusForbidden)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

func isLoopback(host string) bool { return host == "127.0.0.1" || host == "localhost" || host == "::1" }

// withSecretOnly refuses paths that do not begin with the secret, and takes it off the rest.
func withSecretOnly(secret string, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		given, _, hasSlash := strings.Cut(strings.TrimPrefix(r.URL.Path, "/"), "/")
		switch {
		case subtle.ConstantTimeCompare([]byte(given), []byte(secret)) != 1:
			http.Error(w, "the run on this port needs its secret; use the whole address that it printed", http.StatusForbidden)
		case !hasSlash:
			http.Redirect(w, r, "/"+secret+"/", http.StatusTemporaryRedirect)
		default:
			http.StripPrefix("/"+secret, next).ServeHTTP(w, r)
		}
	})
}
