ptf ~
RATE 800
TRANSMISSIVITY ~trans        ~
RADIUS ~radius       ~
