# Build deploy/Dockerfile, push it where the cluster can pull it, and set `image` below. Then:
#
# deploy/make-certificate.sh deploy/tls
# kubectl create secret generic sweep-tls --from-file=deploy/tls
# kubectl apply -f deploy/kubernetes.yaml
# kubectl port-forward service/sweep-scheduler 8786
# sweep run study.toml --scheduler tls://127.0.0.1:8786 \
#     --tls-ca-file deploy/tls/cert.pem --tls-cert deploy/tls/cert.pem --tls-key deploy/tls/key.pem
apiVersion: v1
kind: ConfigMap
metadata:
  name: sweep-dask
data:
  DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION: "True"
  DASK_DISTRIBUTED__COMM__TLS__CA_FILE: /tls/cert.pem
  DASK_DISTRIBUTED__COMM__TLS__SCHEDULER__CERT: /tls/cert.pem
  DASK_DISTRIBUTED__COMM__TLS__SCHEDULER__KEY: /tls/key.pem
  DASK_DISTRIBUTED__COMM__TLS__WORKER__CERT: /tls/cert.pem
  DASK_DISTRIBUTED__COMM__TLS__WORKER__KEY: /tls/key.pem
---
apiVersion: v1
kind: Service
metadata:
  name: sweep-scheduler
spec:
  type: ClusterIP
  selector: {app: sweep, role: scheduler}
  ports:
    - {name: tls, port: 8786}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: sweep-scheduler
spec:
  replicas: 1
  selector:
    matchLabels: {app: sweep, role: scheduler}
  template:
    metadata:
      labels: {app: sweep, role: scheduler}
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, runAsUser: 1000, fsGroup: 1000}
      containers:
        - name: scheduler
          image: sweep-engine
          command: [dask, scheduler, --protocol, tls, --port, "8786", --no-dashboard, --dashboard-address, "127.0.0.1:0"]
          envFrom:
            - configMapRef: {name: sweep-dask}
          resources:
            requests: {cpu: "1", memory: 2Gi}
          securityContext: {allowPrivilegeEscalation: false}
          volumeMounts:
            - {name: tls, mountPath: /tls, readOnly: true}
      volumes:
        - name: tls
          secret: {secretName: sweep-tls, defaultMode: 288}  # 0440
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: sweep-worker
spec:
  replicas: 8
  selector:
    matchLabels: {app: sweep, role: worker}
  template:
    metadata:
      labels: {app: sweep, role: worker}
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, runAsUser: 1000, fsGroup: 1000}
      containers:
        - name: worker
          image: sweep-engine
          command: [dask, worker, "tls://sweep-scheduler:8786", --nthreads, "2", --no-nanny,
                    --no-dashboard, --dashboard-address, "127.0.0.1:0"]
          envFrom:
            - configMapRef: {name: sweep-dask}
          resources:
            limits: {cpu: "2", memory: 4Gi}
          securityContext: {allowPrivilegeEscalation: false}
          volumeMounts:
            - {name: tls, mountPath: /tls, readOnly: true}
      volumes:
        - name: tls
          secret: {secretName: sweep-tls, defaultMode: 288}  # 0440
