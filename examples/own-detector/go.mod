module example.com/own-detector

go 1.26.0
