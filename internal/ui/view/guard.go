package view

import (
	"net/http"
	"net/url"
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
		header.Set("Cache-Control", "no-store")
		// Any port will do, since an SSH tunnel may change it.
		host := (&url.URL{Host: r.Host}).Hostname()
		origin, site := r.Header.Get("Origin"), r.Header.Get("Sec-Fetch-Site")
		switch {
		case host != "127.0.0.1" && host != "localhost" && host != "::1":
			http.Error(w, "smflow answers only as 127.0.0.1 or localhost; from another machine, use an SSH tunnel", http.StatusForbidden)
		case origin != "" && origin != "http://"+r.Host, site != "" && site != "same-origin" && site != "none":
			http.Error(w, "smflow does not answer other sites; paste its address into the address bar", http.StatusForbidden)
		default:
			next.ServeHTTP(w, r)
		}
	})
}
