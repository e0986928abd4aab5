# coretap beside an AMF. Containers of a pod share its interfaces, so the pod needs no access to the node's network.
# Replace both images, and make the token first:
#   kubectl create secret generic coretap --from-literal=token="$(head -c 32 /dev/urandom | base64)"
# The capabilities are beyond the baseline Pod Security Standard. A sidecar of this kind needs Kubernetes 1.29.
apiVersion: v1
kind: ConfigMap
metadata:
  name: coretap
data:
  coretap.toml: |
    version = 1
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: amf
spec:
  serviceName: amf
  replicas: 1
  selector:
    matchLabels:
      app: amf
  template:
    metadata:
      labels:
        app: amf
    spec:
      initContainers:
        # It starts before the AMF and stops after it. It has no startup or readiness probe, so the AMF never waits for one.
        - name: coretap
          restartPolicy: Always
          image: coretap
          imagePullPolicy: IfNotPresent
          args:
            - run
            - --interface=eth0
            # This leaves XDP to the network plugin.
            - --attach=tc
            - --json
            - --config=/etc/coretap/coretap.toml
            - --snapshot=/var/lib/coretap/subscribers.snapshot
            - --listen=0.0.0.0:9464
          env:
            - name: CORETAP_TOKEN
              valueFrom:
                secretKeyRef:
                  name: coretap
                  key: token
          ports:
            - name: coretap
              containerPort: 9464
          resources:
            requests:
              cpu: 100m
              memory: 256Mi
            # Raise it to suit the number of subscribers.
            limits:
              memory: 2Gi
          securityContext:
            runAsUser: 0
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            seccompProfile:
              type: RuntimeDefault
            capabilities:
              drop: [ALL]
              add: [BPF, PERFMON, NET_ADMIN]
          volumeMounts:
            - name: coretap-config
              mountPath: /etc/coretap
              readOnly: true
            - name: coretap-state
              mountPath: /var/lib/coretap
      containers:
        - name: amf
          image: your-amf
      volumes:
        - name: coretap-config
          configMap:
            name: coretap
  volumeClaimTemplates:
    - metadata:
        name: coretap-state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: 4Gi
