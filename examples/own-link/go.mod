module example.com/own-link

go 1.26.0
